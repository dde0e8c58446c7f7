using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Unicast;

/// <summary>A whole path from host port to host port that an earlier controller left in the switches.</summary>
internal sealed record FoundPath(CallPath Path, Endpoints Ends, uint Meter)
{
    /// <summary>Follows each path from its meter as its packets go, and lists them by their traffic's digest.</summary>
    public static ILookup<ulong, FoundPath> In(Dictionary<Switch, Entries> tables)
    {
        var hops = tables
            .SelectMany(table => table.Value.FlowsOf(RuleKind.Path), (table, flow) => (At: table.Key, Flow: flow))
            .Where(hop => hop.Flow.Instructions.Output is not null)
            .DistinctBy(hop => (hop.At, hop.Flow.Cookie, hop.Flow.Match.InPort))
            .ToDictionary(hop => (hop.At, hop.Flow.Cookie, hop.Flow.Match.InPort), hop => hop.Flow);
        return (
            from hop in hops
            let first = hop.Key.At.Ports.GetValueOrDefault(hop.Key.InPort ?? 0)
            where first is { Role: PortRole.Host } && hop.Value.Instructions.Meter is not null
            let found = Follow(first, hop.Value, hops)
            where found is not null
            select (Flowspec.Read(new RuleKey(hop.Key.Cookie)).Digest, found))
            .ToLookup(each => each.Digest, each => each.found);
    }

    private static FoundPath? Follow(Port first, FlowEntry entry, Dictionary<(Switch, ulong, uint?), FlowEntry> hops)
    {
        var (key, vlan) = (new RuleKey(entry.Cookie), first.Vlans.Access ?? entry.Vlan());
        List<LinkId> links = [];
        var at = first;
        while (links.Count <= hops.Count && hops.TryGetValue((at.Switch, key.Cookie, at.Id.Value), out var hop))
        {
            var next = at.Switch.Ports.GetValueOrDefault(hop.Instructions.Output!.Value);
            if (next is { Role: PortRole.Host })
            {
                var path = new CallPath(Flowspec.Read(key).Shares, [.. links]);
                return first.Vlans.Carries(vlan) && next.Vlans.Carries(vlan)
                    ? new FoundPath(path, new Endpoints(first, next, vlan), entry.Instructions.Meter!.Value)
                    : null;
            }

            if (next?.Link is not { IsUp: true } link)
            {
                break;
            }

            links.Add(link.Leaving(next));
            at = link.Opposite(next);
        }

        return null;
    }
}
