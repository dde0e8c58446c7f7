using Espalier.Control.Bridging;
using Espalier.Control.Membership;
using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Multicast.Streams;

/// <summary>
/// Copies a stream from one port to others, or drops it if there are none. The match on the input port keeps an old
/// branch from causing duplicates.
/// </summary>
/// <param name="Id">The stream's, and so that of its group entry.</param>
internal record StreamRule(uint Id, IpAddress Sender, GroupKey Group) : RuleTemplate
{
    /// <summary>The copies that fit in the tables of one switch. Any beyond them are not made.</summary>
    public const int MostMeteredCopies = Table.LastCopy - Table.FirstCopy + 1;

    /// <summary>
    /// For a stream that reserves nothing, the switch's guarded ports. A copy to one of them passes that port's egress
    /// meter. A meter cannot stand in a group's bucket, so each such copy takes a table of its own.
    /// </summary>
    public ImmutableArray<GuardedPort> Guarded { get; init; } = [];

    /// <summary>The sender is not known yet. The rules of known senders come first.</summary>
    public bool IsForAnySender { get; init; }

    private ushort Rank => (ushort)(Priority.Stream - (IsForAnySender ? 1 : 0));

    /// <summary>The ports that an installed rule copies to, from its flow in the first table.</summary>
    public static IEnumerable<uint> OutputsOf(FlowEntry flow, Entries installed)
    {
        var outputs = installed.Groups.GetValueOrDefault(flow.Instructions.Group ?? 0).Entry.Ports.ToList();
        while (flow.Instructions.GotoTable is { } next && next > flow.Table
            && installed.Flows.TryGetValue((next, Priority.Stream, flow.Match), out flow))
        {
            outputs.Add(flow.Instructions.Output ?? 0);
        }

        return outputs;
    }

    public override void AddEntriesTo(Entries entries, PortId inPort, PortSet outputs)
    {
        var match = new Match
        {
            InPort = inPort.Value,
            EthType = EthernetFrame.Ipv4,
            Ipv4Src = IsForAnySender ? null : Sender.V4,
            Ipv4Dst = Group.Address.V4,
        };
        var (unmetered, next) = (outputs, (byte?)null);
        if (!Guarded.IsEmpty)
        {
            (unmetered, next) = AddMeteredCopies(entries, match, outputs);
        }

        var instructions = new Instructions { Group = unmetered.IsEmpty ? null : Id, GotoTable = next };
        entries.Add(Complete(new FlowEntry(Table.Classify, Rank, match, instructions), outputs, entries));
        if (!unmetered.IsEmpty)
        {
            entries.Add(new GroupEntry(Id, unmetered.InOrder()));
        }
    }

    public override GroupEntry? GroupAfter(PortSet before, PortSet after) =>
        before.IsEmpty || after.IsEmpty || !Guarded.IsEmpty ? null : new GroupEntry(Id, after.InOrder());

    /// <summary>Lets a derived rule add to the flow that classifies the stream.</summary>
    protected virtual FlowEntry Complete(in FlowEntry flow, PortSet outputs, Entries entries) => flow;

    /// <returns>The outputs that are left for the group, and the table of the first copy.</returns>
    private (PortSet Unmetered, byte? First) AddMeteredCopies(Entries entries, Match match, PortSet outputs)
    {
        var metered = Guarded.Where(port => outputs.Contains(port.Number)).ToList();
        var count = Math.Min(metered.Count, MostMeteredCopies);
        foreach (var (index, port) in metered.Take(count).Index())
        {
            var table = (byte)(Table.FirstCopy + index);
            entries.Add(new FlowEntry(table, Rank, match, new Instructions
            {
                Meter = EntryIds.EgressMeter(port.Slot),
                Output = port.Number,
                GotoTable = index + 1 < count ? (byte)(table + 1) : null,
            }));
        }

        var unmetered = metered.Aggregate(outputs, (rest, port) => rest.Without(port.Number));
        return (unmetered, count > 0 ? Table.FirstCopy : null);
    }
}

/// <summary>A stream at its first switch, which polices it and reports when the sender falls silent.</summary>
/// <param name="Policer">Its meter's figures; null for none.</param>
/// <param name="IdleTimeout">Null while the stream is awaited.</param>
internal sealed record IngressRule(uint Id, IpAddress Sender, GroupKey Group, Allowance? Policer, TimeSpan? IdleTimeout)
    : StreamRule(Id, Sender, Group)
{
    /// <summary>Each packet also goes to the controller, which relays it to the tunnel's end.</summary>
    public bool IsTunnelled { get; init; }

    /// <summary>
    /// The controller sees its packets, so as to know at once when it starts, or when a trickle grows.
    /// </summary>
    public bool IsSampled { get; init; }

    public bool Forwards(PortSet outputs) => IsTunnelled || !outputs.IsEmpty;

    public bool IsMetered(PortSet outputs) => Policer is not null && Forwards(outputs);

    protected override FlowEntry Complete(in FlowEntry flow, PortSet outputs, Entries entries)
    {
        if (IsMetered(outputs))
        {
            entries.Add(Policer!.Value.Meter(Id));
        }

        return flow with
        {
            Instructions = flow.Instructions with
            {
                Meter = IsMetered(outputs) ? Id : null,
                Output = IsTunnelled ? PortNumber.Controller : null,
                GotoTable = IsSampled ? Table.Sample : flow.Instructions.GotoTable,
            },
            IdleTimeout =
                IdleTimeout is { } idle ? (ushort)Math.Clamp(Math.Ceiling(idle.TotalSeconds), 1, ushort.MaxValue)
                    : default,
            NotifyOnRemoval = true,
        };
    }
}
