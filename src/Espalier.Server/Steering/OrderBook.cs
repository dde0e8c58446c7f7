using Espalier.Settings;
using Google.Protobuf;
using Grpc.Core;

namespace Espalier.Server;

/// <summary>
/// What has been asked for through the API, by its key in the store. Each is stored as the JSON of the API's own
/// message, so the stored form stays readable for as long as the API does.
/// </summary>
/// <param name="Entries">Each is a channel's setting, a standing join or a reservation's setting.</param>
internal sealed record OrderBook(ImmutableSortedDictionary<string, object> Entries)
{
    public static OrderBook Empty { get; } =
        new(ImmutableSortedDictionary.Create<string, object>(StringComparer.Ordinal));

    public ImmutableArray<StandingJoin> Joins => [.. Entries.Values.OfType<StandingJoin>()];

    public static string KeyOf(object order) => order switch
    {
        ChannelSetting channel => $"channel/{channel.Group}/{channel.Source}",
        StandingJoin join => $"join/{join.Port}/{join.Group}",
        _ => $"reservation/{((ReservationSetting)order).Id}",
    };

    /// <exception cref="RpcException">A field is one that a file may have, but that the API would refuse.</exception>
    public static string TextOf(object order)
    {
        var text = JsonFormatter.Default.Format(order switch
        {
            ChannelSetting channel => channel.ToMessage(),
            StandingJoin join =>
                new V1.JoinRequest { Port = join.Port, Group = $"{join.Group}", Source = $"{join.Source}" },
            _ => (IMessage)((ReservationSetting)order).ToMessage(),
        });

        // One entry that cannot be read back would keep the controller from starting.
        Parse(KeyOf(order), text);
        return text;
    }

    /// <exception cref="StoreException">An entry is not one that this program writes.</exception>
    public static OrderBook Read(IReadOnlyDictionary<string, string> stored, string storeName)
    {
        var entries = Empty.Entries.ToBuilder();
        foreach (var (key, text) in stored)
        {
            try
            {
                entries[key] = Parse(key, text);
            }
            catch (Exception failure) when (failure is IOException or RpcException)
            {
                throw new StoreException(
                    StoreFault.Unusable,
                    $"The store {storeName} is damaged or newer, and has been left as it is. Its entry {key.Quoted()} "
                    + $"cannot be read: {(failure as RpcException)?.Status.Detail ?? failure.Message}");
            }
        }

        return new OrderBook(entries.ToImmutable());
    }

    public bool Has(object order) => Entries.ContainsKey(KeyOf(order));

    /// <summary>The files' configuration with these orders laid over it.</summary>
    public Configuration Over(Configuration file) => file with
    {
        Channels = [.. file.Channels.Where(channel => !Has(channel)), .. Entries.Values.OfType<ChannelSetting>()],
        Reservations = [.. file.Reservations.Where(one => !Has(one)), .. Entries.Values.OfType<ReservationSetting>()],
    };

    private static object Parse(string key, string text) => key.Split('/')[0] switch
    {
        "channel" => Fields.Channel(V1.LineupEntry.Parser.ParseJson(text), []),
        "join" => Fields.Join(V1.JoinRequest.Parser.ParseJson(text), []),
        "reservation" => Fields.Reservation(V1.ReservationRequest.Parser.ParseJson(text)),
        _ => throw new IOException("It is of an unknown kind."),
    };
}
