using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Formats;

/// <summary>Reads the <c>reservations</c> of a configuration.</summary>
internal static class ReservationEntries
{
    public static List<ReservationSetting> Read(Section top, IEnumerable<ReservationSetting> earlier)
    {
        var ids = earlier.Select(reservation => reservation.Id).ToHashSet();
        return top.Children("reservations").ConvertAll(entry =>
        {
            var reservation = ReadEntry(entry);
            entry.Check("id", !entry.IsValid || ids.Add(reservation.Id), $"{reservation.Id.Quoted()} is used twice");
            return reservation;
        });
    }

    private static ReservationSetting ReadEntry(Section entry)
    {
        var algorithm = AlgorithmNames.Read(entry, "algorithm", AlgorithmNames.Unicast);
        var asked = entry.Bind(
            new ReservationSetting("", Host(entry, "source"), Host(entry, "destination"), entry.Require<Rate>("rate"))
            {
                Algorithm = algorithm,
                Vlan = entry.LookUp("vlan", text => VlanIds.ParseOrAny(text)),
            });
        if (entry.IsValid && ChannelRules.FamilyError(asked.Source, asked.Destination) is { } fault)
        {
            entry.Fail("source", entry.LineOf("source"), $"source: {fault}");
        }

        entry.Check("destination", !entry.IsValid || asked.Source != asked.Destination, "is the same as the source");
        entry.Check("rate", asked.Rate > Rate.Zero, "must be above zero");
        entry.Check("port", asked.Port is null || entry.Has("protocol"), "needs a 'protocol', tcp or udp");
        entry.Check("port", asked.Port != 0, "must be between 1 and 65535");

        // The id must survive a reload, so it is made from what the reservation matches and not from its place.
        var vlan = asked.Vlan is null ? null : $"vlan{asked.Vlan}";
        object?[] match = [asked.Source, asked.Destination, asked.Protocol, asked.Port, vlan];
        return asked.Id.Length > 0
            ? asked
            : asked with { Id = string.Join('-', match.OfType<object>()).ToLowerInvariant() };
    }

    private static IpAddress Host(Section entry, string key)
    {
        var host = entry.Require<IpAddress>(key);
        entry.Check(key, ChannelRules.SourceError(host) is null, "must be the address of a host");
        return host;
    }
}
