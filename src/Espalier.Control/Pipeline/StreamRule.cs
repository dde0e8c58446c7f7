using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Parts;

/// <summary>
/// Copies a stream from one port to others. The match on the port keeps an old branch from causing duplicates.
/// </summary>
/// <param name="Id">The stream's, and so that of its group.</param>
/// <param name="Outputs">Without any there is no group, and the stream is dropped.</param>
internal record StreamRule(uint Id, PortId InPort, uint Sender, uint Group, PortSet Outputs) : Rule
{
    protected FlowEntry Flow => new(
        Table.Classify,
        Priority.Stream,
        new Match { InPort = InPort.Value, EthType = EthernetFrame.Ipv4, Ipv4Src = Sender, Ipv4Dst = Group },
        new Instructions { Group = Outputs.IsEmpty ? null : Id });

    public override void AddEntriesTo(Entries entries)
    {
        entries.Add(Flow);
        if (!Outputs.IsEmpty)
        {
            entries.Add(new GroupEntry(Id, Outputs.InOrder()));
        }
    }

    public override GroupEntry? OnlyChangeFrom(Rule before) =>
        (before, this) is (StreamRule { Outputs.IsEmpty: false } old, { Outputs.IsEmpty: false } and not IngressRule)
            && (Id, InPort, Sender, Group) == (old.Id, old.InPort, old.Sender, old.Group) && Outputs != old.Outputs
            ? new GroupEntry(Id, Outputs.InOrder())
            : null;
}

/// <summary>
/// A stream at its first switch, which holds it to its rate and tells us when the sender falls silent.
/// </summary>
internal sealed record IngressRule(
    uint Id, PortId InPort, uint Sender, uint Group, PortSet Outputs, Rate Rate, TimeSpan Idle)
    : StreamRule(Id, InPort, Sender, Group, Outputs)
{
    /// <summary>Video comes a picture at a time.</summary>
    private static readonly TimeSpan Burst = TimeSpan.FromMilliseconds(250);

    /// <summary>It also passes each packet up, for us to take to the RP as PIM-SM's Register would.</summary>
    public bool Registers { get; init; }

    public bool Forwards => Registers || !Outputs.IsEmpty;

    public bool IsMetered => Rate > Rate.Zero && Forwards;

    public override void AddEntriesTo(Entries entries)
    {
        base.AddEntriesTo(entries);
        entries.Add(Flow with
        {
            Instructions = Flow.Instructions with
            {
                Meter = IsMetered ? Id : null,
                Output = Registers ? PortNumber.Controller : null,
            },
            IdleTimeout = (ushort)Math.Clamp(Math.Ceiling(Idle.TotalSeconds), 1, ushort.MaxValue),
            NotifyOnRemoval = true,
        });
        if (IsMetered)
        {
            entries.Add(Meters.For(Id, Rate, Burst));
        }
    }
}
