using Espalier.Server.Loop;
using Espalier.Server.Store;
using Espalier.Settings;
using Grpc.Core;

namespace Espalier.Server.Intents;

/// <summary>The intents, which are the changes made through the API, by their keys in the store.</summary>
/// <param name="Entries">Each is a channel's change or whole setting, a static join, a drain or a reservation.</param>
internal sealed record IntentSet(ImmutableSortedDictionary<string, object> Entries)
{
    public static IntentSet Empty { get; } =
        new(ImmutableSortedDictionary.Create<string, object>(StringComparer.Ordinal));

    public ImmutableArray<StaticJoin> Joins => [.. Entries.Values.OfType<StaticJoin>()];

    public ImmutableSortedSet<string> Drains =>
        Entries.Values.OfType<Drain>().Select(drain => drain.Subject).ToImmutableSortedSet(StringComparer.Ordinal);

    /// <exception cref="StoreException">An entry is not one that this program writes.</exception>
    public static IntentSet Read(IReadOnlyDictionary<string, string> stored, string storeName)
    {
        var entries = Empty.Entries.ToBuilder();
        foreach (var (key, text) in stored)
        {
            try
            {
                entries[key] = IntentCodec.Parse(key, text);
            }
            catch (Exception failure) when (failure is IOException or RpcException)
            {
                throw new StoreException(
                    StoreFault.Unusable,
                    $"The store {storeName} is damaged or newer, and has been left as it is. Its entry {key.Quoted()} "
                    + $"cannot be read: {(failure as RpcException)?.Status.Detail ?? failure.Message}");
            }
        }

        return new IntentSet(entries.ToImmutable());
    }

    public bool Has(object intent) => Entries.ContainsKey(IntentCodec.KeyOf(intent));

    /// <summary>What has been set for a group, a source and a VLAN: a whole entry, a change, or null.</summary>
    public object? ChannelAt(ChannelIdentity identity) =>
        Entries.GetValueOrDefault(IntentCodec.KeyOf("change", identity))
        ?? Entries.GetValueOrDefault(IntentCodec.KeyOf("channel", identity));

    public IntentSet With(object intent) => new(Entries.SetItem(IntentCodec.KeyOf(intent), intent));

    public IntentSet Without(object intent) => new(Entries.Remove(IntentCodec.KeyOf(intent)));

    /// <summary>The files' reservations, with those from the API. One replaces another with its id.</summary>
    public ImmutableArray<ReservationSetting> ReservationsOver(Configuration file) =>
        [.. file.Reservations.Where(one => !Has(one)), .. Entries.Values.OfType<ReservationSetting>()];
}
