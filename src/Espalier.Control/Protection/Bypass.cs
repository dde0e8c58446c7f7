using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Protection;

/// <summary>A detour as the switches hold it. All that take the same way round a link share one.</summary>
/// <param name="Protected">The link's port, at the switch where the detour begins.</param>
/// <param name="First">The port by which the detour leaves that switch.</param>
/// <param name="Last">The port by which it enters the switch where it ends.</param>
internal sealed record Bypass(uint Id, Detour Detour, PortId Protected, PortId First, PortId Last)
{
    public ulong Label => Labels.OfBypass(Id);

    /// <summary>The group that stands in for the protected port, for packets that came in by a port.</summary>
    public uint GroupFrom(PortId inPort) => EntryIds.FailoverGroup(Id, turnsBack: inPort == First);

    /// <summary>Turns a flow of the switch where it ends into the one for packets that have come by it.</summary>
    /// <param name="address">The destination MAC address that the label took the place of.</param>
    public FlowEntry Merging(in FlowEntry flow, int priority, ulong address) => new(
        flow.Table,
        (ushort)priority,
        flow.Match with { InPort = Last.Value, EthDst = Label },
        flow.Instructions with { EthDst = address });
}

/// <summary>The bypasses that begin and end at one switch of a tree.</summary>
/// <param name="End">The one round the link from its parent.</param>
internal sealed record BypassEnds(ImmutableArray<Bypass> Starts, Bypass? End)
{
    public Bypass? Round(uint port) => Starts.FirstOrDefault(bypass => bypass.Protected.Value == port);

    public bool Equals(BypassEnds? other) =>
        other is not null && End == other.End && Starts.SequenceEqual(other.Starts);

    public override int GetHashCode() => HashCode.Combine(Starts.Length, End);
}

/// <summary>
/// Where a bypass begins: a fast-failover group that sends by the link while that is live. A switch sends a packet back
/// by its input port only if told so by name, so a second group serves the packets that the bypass turns back.
/// </summary>
internal sealed record FailoverRule(Bypass Bypass) : Rule
{
    public override void AddEntriesTo(Entries entries)
    {
        var (link, first) = (Bypass.Protected.Value, Bypass.First.Value);
        foreach (var turnsBack in (bool[])[false, true])
        {
            var direct = new Bucket(link) { WatchPort = link };
            var round = new Bucket(turnsBack ? PortNumber.InPort : first) { WatchPort = first, EthDst = Bypass.Label };
            var id = EntryIds.FailoverGroup(Bypass.Id, turnsBack);
            entries.Add(new GroupEntry(id, [direct, round]) { IsFastFailover = true });
        }
    }
}

/// <summary>Passes a bypass's packets through a switch on its way.</summary>
internal sealed record BypassHopRule(ulong Label, PortId In, PortId Out) : Rule
{
    public override void AddEntriesTo(Entries entries) => entries.Add(new FlowEntry(
        Table.Classify,
        Priority.Labelled,
        new Match { InPort = In.Value, EthDst = Label },
        new Instructions { Output = Out.Value }));
}
