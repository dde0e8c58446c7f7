using Espalier.Control.Bridging;
using Espalier.Control.Packets;
using Espalier.Control.Planning.Unicast;
using Espalier.Control.Primitives;
using Espalier.Control.Protection;
using Espalier.Control.Southbound;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Pipeline;

/// <summary>
/// Forwards one path's shares of a reservation on one switch. A packet's share is four bits of its source port, so a
/// flow keeps to one path. What has no source port goes with share 0.
/// </summary>
/// <param name="Meter">Only the first switch has one.</param>
internal sealed record PathRule(Flowspec Flowspec, Shares Shares, PortId In, PortId Out, MeterEntry? Meter) : Rule
{
    /// <summary>Packets come in with no tag, and are given their VLAN's.</summary>
    public bool IsFromAccessPort { get; init; }

    public bool IsToAccessPort { get; init; }

    /// <summary>The detour round the link that it sends by, if any.</summary>
    public Bypass? Start { get; init; }

    /// <summary>The detour round the link that it receives by, and the address that its label stands for.</summary>
    public (Bypass Bypass, MacAddress Destination)? End { get; init; }

    public override IEnumerable<uint> BypassesUsed => Start is null ? [] : [Start.Id];

    /// <summary>The narrower of two reservations that cover a packet gets it.</summary>
    private ushort Rank =>
        (ushort)(Priority.Reserved + (Flowspec.Port is not null ? 4 : Flowspec.Protocol is null ? 2 : 3));

    private Instructions Forward =>
        new() { Meter = Meter?.Id, Output = Start is null ? Out.Value : null, Group = Start?.GroupFrom(In) };

    public override void AddEntriesTo(Entries entries)
    {
        if (Meter is { } meter)
        {
            entries.Add(meter);
        }

        foreach (var match in Flowspec.MatchesOf(Shares))
        {
            Add(entries, Rank, match, Forward);
        }

        if (Shares != Shares.All && Flowspec.Protocol is null && Shares.Contains(0))
        {
            Add(entries, Priority.Reserved, Flowspec.WholeMatch(), Forward);

            // Shares that have lost their path travel as ordinary traffic, and must not crowd into this one.
            var ordinary = Matches.Goto(Meter is null ? Table.Forward : Table.Learn);
            foreach (var protocol in Flowspec.SplitProtocols)
            {
                Add(entries, Priority.Reserved + 1, Flowspec.WholeMatch() with { IpProto = (byte)protocol }, ordinary);
            }
        }
    }

    private void Add(Entries entries, ushort priority, Match match, Instructions instructions)
    {
        var leavesUntagged = IsToAccessPort && instructions.Output is not null;
        match = match with { InPort = In.Value };
        foreach (var (entering, tagging) in match.Entering(Flowspec.Vlan.GetValueOrDefault(), IsFromAccessPort))
        {
            var change = !leavesUntagged ? tagging
                : tagging.Operation == VlanOperation.Push ? default
                : new VlanAction(VlanOperation.Pop);
            var flow = new FlowEntry(Table.Classify, priority, entering, instructions with { Vlan = change });
            entries.Add(flow);
            if (End is var (end, destination) && instructions == Forward)
            {
                var back = flow with { Instructions = new Instructions { Output = PortNumber.InPort } };
                var rank = priority + Priority.Labelled - Priority.Reserved;
                entries.Add(end.Merging(end.Last == Out ? back : flow, rank, destination.Value));
            }
        }
    }
}
