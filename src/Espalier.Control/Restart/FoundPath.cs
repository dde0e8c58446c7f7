using Espalier.Control.Packets;
using Espalier.Control.Pipeline;
using Espalier.Control.Planning.Unicast;
using Espalier.Control.Protection;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Restart;

/// <summary>A whole path from host port to host port that an earlier controller left in the switches.</summary>
/// <param name="Destination">The address that the ends of its detours restore, if it has any.</param>
internal sealed record FoundPath(CallPath Path, Endpoints Ends, uint Meter, MacAddress? Destination)
{
    /// <summary>Follows each path from its meter as its packets go, and lists them by their traffic's digest.</summary>
    public static ILookup<ulong, FoundPath> In(Dictionary<Switch, Entries> tables, ILookup<Port, FoundBypass> bypasses)
    {
        var hops = (
            from table in tables
            from flow in table.Value.FlowsOf(RuleKind.Path)
            let output = flow.Instructions.Output ?? FoundBypass.PortOf(flow.Instructions.Group, table.Value)
            where output is not null
            select (At: table.Key, Flow: flow with { Instructions = flow.Instructions with { Output = output } }))
            .ToLookup(hop => (hop.At, hop.Flow.Cookie), hop => hop.Flow);
        return (
            from hop in hops
            from flow in hop.DistinctBy(flow => flow.Match.InPort)
            let first = hop.Key.At.Ports.GetValueOrDefault(flow.Match.InPort ?? 0)
            where first is { Role: PortRole.Host } && flow.Instructions.Meter is not null
            let found = Follow(first, flow, at => hops[(at, flow.Cookie)], bypasses)
            where found is not null
            select (FlowspecEntries.Read(new RuleKey(flow.Cookie)).Digest, found))
            .ToLookup(each => each.Digest, each => each.found);
    }

    private static FoundPath? Follow(
        Port first, FlowEntry entry, Func<Switch, IEnumerable<FlowEntry>> flowsAt, ILookup<Port, FoundBypass> bypasses)
    {
        var vlan = entry.Vlan() is { Value: > 0 } named ? named : first.Vlans.Access ?? default;
        List<Port> exits = [];
        MacAddress? destination = null;
        HashSet<(Switch, uint?)> seen = [];

        // After a detour, the packets are treated as if they had come by the link, whichever port that has.
        for (var (at, by) = (first.Switch, (uint?)first.Id.Value); seen.Add((at, by));)
        {
            var flows = flowsAt(at).ToList();
            var hop = flows.Find(flow => flow.Match.EthDst is null && flow.Match.InPort == (by ?? flow.Match.InPort));
            var restored = flows.Find(flow => flow.Match.EthDst is not null).Instructions.EthDst;
            destination ??= restored is { } address ? new MacAddress(address) : null;
            var next = at.Ports.GetValueOrDefault(hop.Instructions.Output ?? 0);
            if (next is { Role: PortRole.Host })
            {
                var path = new CallPath(FlowspecEntries.Read(new RuleKey(entry.Cookie)).Shares, WithoutLoops(exits));
                var meter = entry.Instructions.Meter!.Value;
                return first.Vlans.Carries(vlan) && next.Vlans.Carries(vlan)
                    ? new FoundPath(path, new Endpoints(first, next, vlan), meter, destination)
                    : null;
            }

            if (next?.Link is { IsUp: true } link)
            {
                exits.Add(next);
                (at, by) = (link.Opposite(next).Switch, link.Opposite(next).Id.Value);
            }
            else if (next is not null && FoundBypass.InUse(bypasses[next], flowsAt) is { } bypass)
            {
                exits.AddRange(bypass.Exits);
                (at, by) = (bypass.End, null);
            }
        }

        return null;
    }

    /// <summary>A detour can lead back over switches that the path has passed, or ahead to later ones.</summary>
    private static ImmutableArray<LinkId> WithoutLoops(List<Port> exits)
    {
        List<Port> kept = [];
        foreach (var exit in exits)
        {
            kept = [.. kept.TakeWhile(earlier => earlier.Switch != exit.Switch), exit];
        }

        var end = exits.Count > 0 ? exits[^1].Link!.Opposite(exits[^1]).Switch : null;
        return [.. kept.TakeWhile(exit => exit.Switch != end).Select(exit => exit.Outward)];
    }
}
