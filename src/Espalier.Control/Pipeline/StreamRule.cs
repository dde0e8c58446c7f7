using Espalier.Control.Bridging;
using Espalier.Control.Lineup;
using Espalier.Control.Packets;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Protection;
using Espalier.Control.Southbound;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Pipeline;

/// <summary>
/// Copies a stream from one port to others, or drops it if there are none. The match on the input port keeps an old
/// branch from causing duplicates. Its outputs are the codes of <see cref="StreamOutput"/>.
/// </summary>
/// <param name="Id">The stream's, and so that of its group entry.</param>
internal record StreamRule(uint Id, IpAddress Sender, GroupKey Group)
{
    /// <summary>Sets the metadata of a stream's copies apart from that of floods and of unicast.</summary>
    private const ulong CopyMark = 1UL << 40;

    /// <summary>
    /// For a stream that reserves nothing, the switch's guarded ports. A copy to one of them passes that port's egress
    /// meter. A meter cannot stand in a group's bucket, so each such copy takes a table of its own. Those for which
    /// no table is left are not made.
    /// </summary>
    public ImmutableArray<GuardedPort> Guarded { get; init; } = [];

    /// <summary>
    /// The switch can give each of those tables a copy of its own. Otherwise one packet passes them all, and what one
    /// meter drops is lost to the ports after it.
    /// </summary>
    public bool MayFork { get; init; }

    /// <summary>The sender is not known yet. The rules of known senders come first.</summary>
    public bool IsForAnySender { get; init; }

    /// <summary>The detours that begin and end here; null for none.</summary>
    public BypassEnds? Bypasses { get; init; }

    /// <summary>The outputs whose copies are labelled for the new tree, while it leaves a detour.</summary>
    public PortSet Labelled { get; init; }

    protected virtual uint GroupId => Id;

    /// <summary>
    /// The ports that an installed rule copies to, each with its tag, from its flow in the first table.
    /// </summary>
    public static IEnumerable<(uint Port, VlanId Tag)> OutputsOf(FlowEntry flow, Entries installed)
    {
        static VlanId After(VlanAction action, VlanId tag) => action == default ? tag : new VlanId(action.Id);
        var (tag, mark, inPort) = (flow.Vlan(), flow.Instructions.WriteMetadata, flow.Match.InPort ?? 0);
        var group = installed.Groups.GetValueOrDefault(flow.Instructions.Group ?? 0).Entry;
        var outputs = group.Buckets
            .Select(bucket =>
                (Port: FoundBypass.PortOf(bucket.Group, installed) ?? bucket.Port, Tag: After(bucket.Vlan, tag)))
            .ToList();
        for (var table = Table.FirstCopy; mark is not null && table <= Table.LastCopy; table++)
        {
            if (!installed.Flows.TryGetValue((table, Priority.Stream, new Match { Metadata = mark }.On(tag)), out flow))
            {
                break;
            }

            if (flow.Instructions.Output is { } port)
            {
                outputs.Add((port, After(flow.Instructions.Vlan, tag)));
                tag = flow.Instructions.GotoTable is null ? tag : outputs[^1].Tag;
            }
        }

        return outputs.Select(each => (each.Port == PortNumber.InPort ? inPort : each.Port, each.Tag));
    }

    public void AddEntriesTo(Entries entries, PortId inPort, PortSet outputs)
    {
        var unmetered = Guarded.IsEmpty ? outputs : AddMeteredCopies(entries, inPort, outputs);
        var flow = new FlowEntry(
            Table.Classify,
            (ushort)(Priority.Stream - (IsForAnySender ? 1 : 0)),
            new Match { InPort = inPort.Value }.Between(IsForAnySender ? null : Sender, Group.Address).On(Group.Vlan),
            new Instructions
            {
                Group = unmetered.IsEmpty ? null : GroupId,
                WriteMetadata = unmetered == outputs ? null : CopyMark | GroupId,
                GotoTable = unmetered == outputs ? null : Table.FirstCopy,
            });
        entries.Add(Complete(flow, outputs, entries));
        if (Bypasses?.End is { } end)
        {
            // In a ring the detour comes in by a child's port, which the group cannot send back to.
            var back = flow.Instructions with { Output = outputs.Contains(end.Last.Value) ? PortNumber.InPort : null };
            var priority = flow.Priority + Priority.LabelledStream - Priority.Stream;
            var address = MacAddress.OfGroup(Group.Address).Value;
            entries.Add(end.Merging(flow with { Instructions = back }, priority, address));
        }

        if (!unmetered.IsEmpty)
        {
            entries.Add(GroupOf(inPort, unmetered));
        }
    }

    /// <summary>The group to modify, if that is the only entry which differs between two sets of outputs.</summary>
    public GroupEntry? GroupAfter(PortId inPort, PortSet before, PortSet after) =>
        before.IsEmpty || after.IsEmpty || !Guarded.IsEmpty || Bypasses is not null
            ? null
            : GroupOf(inPort, after);

    /// <summary>Lets a derived rule add to the flow that classifies the stream.</summary>
    protected virtual FlowEntry Complete(in FlowEntry flow, PortSet outputs, Entries entries) => flow;

    private GroupEntry GroupOf(PortId inPort, PortSet outputs)
    {
        var buckets = ImmutableArray.CreateBuilder<Bucket>(outputs.Count);
        foreach (var code in outputs)
        {
            buckets.Add(BucketFor(new StreamOutput(code), inPort));
        }

        return new GroupEntry(GroupId, buckets.MoveToImmutable());
    }

    /// <summary>A copy to another switch may be labelled, or go through its link's fast-failover group.</summary>
    private Bucket BucketFor(StreamOutput output, PortId inPort)
    {
        var failover = Bypasses?.Round(output.Code)?.GroupFrom(inPort);
        return new Bucket(failover is null ? output.PortFrom(inPort) : PortNumber.Any)
        {
            Vlan = VlanAction.Between(Group.Vlan.Value, output.TagIn(Group.Vlan).Value),
            EthDst = Labelled.Contains(output.Code) ? Labels.NewTree : null,
            Group = failover,
        };
    }

    /// <returns>The outputs that are left for the group.</returns>
    private PortSet AddMeteredCopies(Entries entries, PortId inPort, PortSet outputs)
    {
        var byPort = outputs.InOrder().Select(code => new StreamOutput(code)).ToLookup(output => output.Port);
        var metered =
            Guarded.SelectMany(port => byPort[port.Number], (port, output) => (port.Slot, Output: output)).ToList();
        var (forks, mark) = (MayFork && metered.Count > 1, new Match { Metadata = CopyMark | GroupId });
        var first = Table.FirstCopy + (forks ? 1 : 0);
        var (count, tag) = (Math.Min(metered.Count, Table.LastCopy - first + 1), Group.Vlan);
        if (forks)
        {
            var toEach = new Instructions { Forks = new TableRange((byte)first, (byte)count) };
            entries.Add(new FlowEntry(Table.FirstCopy, Priority.Stream, mark.On(tag), toEach));
        }

        foreach (var (index, (slot, output)) in metered.Take(count).Index())
        {
            var (table, next) = ((byte)(first + index), output.TagIn(Group.Vlan));
            entries.Add(new FlowEntry(table, Priority.Stream, mark.On(tag), new()
            {
                Meter = EntryIds.EgressMeter(slot),
                Vlan = VlanAction.Between(tag.Value, next.Value),
                EthDst = Labelled.Contains(output.Code) ? Labels.NewTree
                    : Labelled.IsEmpty || forks ? null
                    : MacAddress.OfGroup(Group.Address).Value,
                Output = output.PortFrom(inPort),
                GotoTable = !forks && index + 1 < count ? (byte)(table + 1) : null,
            }));

            // In a chain, each copy finds the frame with the tag and the address that the one before gave it.
            tag = forks ? tag : next;
        }

        return metered.Aggregate(outputs, (rest, copy) => rest.Without(copy.Output.Code));
    }
}
