using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Protection;

/// <summary>A whole bypass that an earlier controller left in the switches, over links that work.</summary>
/// <param name="Protected">The port of the link that it goes round, which may be down.</param>
/// <param name="Exits">The port by which it leaves each of its switches.</param>
/// <param name="End">The switch where it ends.</param>
internal sealed record FoundBypass(uint Id, Port Protected, ImmutableArray<Port> Exits, Switch End)
{
    public ImmutableArray<LinkId> Path => [.. Exits.Select(exit => exit.Outward)];

    /// <summary>Null if its link is down, and so it is in use.</summary>
    public Detour? Detour => Protected.Link is { IsUp: true } link && link.Opposite(Protected).Switch == End
        ? new Detour(link.Leaving(Protected), Path)
        : null;

    /// <summary>Follows each bypass as its packets go, and lists them by the port that they protect.</summary>
    public static ILookup<Port, FoundBypass> In(Dictionary<Switch, Entries> tables) => (
        from table in tables
        from each in table.Value.Groups.Values
        let bypass = Follow(table.Key, each.Entry, tables)
        where bypass is not null
        orderby bypass.Id
        select bypass).ToLookup(bypass => bypass.Protected);

    /// <summary>The one in use round a port that ends at a switch with one of these flows for its label.</summary>
    public static FoundBypass? InUse(IEnumerable<FoundBypass> round, Func<Switch, IEnumerable<FlowEntry>> flowsAt) =>
        round.FirstOrDefault(bypass => bypass.Detour is null
            && flowsAt(bypass.End).Any(flow => flow.Match.EthDst == Labels.OfBypass(bypass.Id)));

    /// <summary>The port that a bucket or a flow sends by while all is well.</summary>
    public static uint? PortOf(uint? group, Entries installed) =>
        installed.Groups.GetValueOrDefault(group ?? 0).Entry is { IsFastFailover: true, Buckets: [var first, ..] }
            ? first.Port
            : null;

    private static FoundBypass? Follow(Switch head, GroupEntry group, Dictionary<Switch, Entries> tables)
    {
        if (group is not { IsFastFailover: true, Buckets: [var direct, { EthDst: { } label } round] }
            || Labels.BypassOf(label) is not { } id || !head.Ports.TryGetValue(direct.Port, out var guarded))
        {
            return null;
        }

        List<Port> exits = [];
        for (var port = head.Ports.GetValueOrDefault(round.Port); port?.Link is { IsUp: true } taken;)
        {
            exits.Add(port);
            var far = taken.Opposite(port);
            var key = (Table.Classify, Priority.Labelled, new Match { InPort = far.Id.Value, EthDst = label });
            if (!tables.TryGetValue(far.Switch, out var found) || exits.Count > tables.Count)
            {
                break;
            }

            if (!found.Flows.TryGetValue(key, out var hop))
            {
                return new FoundBypass(id, guarded, [.. exits], far.Switch);
            }

            port = far.Switch.Ports.GetValueOrDefault(hop.Instructions.Output ?? 0);
        }

        return null;
    }
}
