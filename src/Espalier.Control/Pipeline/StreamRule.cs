using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Parts;

/// <summary>
/// Copies a stream from one port to others. The match on the port keeps an old branch from causing duplicates.
/// </summary>
/// <param name="Outputs">Its id is the stream's. Without ports there is no group, and the stream is dropped.</param>
internal record StreamRule(PortId InPort, uint Sender, uint Group, GroupEntry Outputs) : Rule
{
    protected FlowEntry Flow => new(
        Table.Classify,
        Priority.Stream,
        new Match { InPort = InPort.Value, EthType = EthernetFrame.Ipv4, Ipv4Src = Sender, Ipv4Dst = Group },
        new Instructions { Group = Outputs.Ports.IsEmpty ? null : Outputs.Id });

    public override void AddEntriesTo(Entries entries)
    {
        entries.Add(Flow);
        if (!Outputs.Ports.IsEmpty)
        {
            entries.Add(Outputs);
        }
    }
}

/// <summary>
/// A stream at its first switch, which holds it to its rate and tells us when the sender falls silent.
/// </summary>
internal sealed record IngressRule(PortId InPort, uint Sender, uint Group, GroupEntry Outputs, Rate Rate, TimeSpan Idle)
    : StreamRule(InPort, Sender, Group, Outputs)
{
    /// <summary>Video comes a picture at a time.</summary>
    private static readonly TimeSpan Burst = TimeSpan.FromMilliseconds(250);

    /// <summary>It also passes each packet up, for us to take to the RP as PIM-SM's Register would.</summary>
    public bool Registers { get; init; }

    public bool Forwards => Registers || !Outputs.Ports.IsEmpty;

    public bool IsMetered => Rate > Rate.Zero && Forwards;

    public override void AddEntriesTo(Entries entries)
    {
        base.AddEntriesTo(entries);
        entries.Add(Flow with
        {
            Instructions = Flow.Instructions with
            {
                Meter = IsMetered ? Outputs.Id : null,
                Output = Registers ? PortNumber.Controller : null,
            },
            IdleTimeout = (ushort)Math.Clamp(Math.Ceiling(Idle.TotalSeconds), 1, ushort.MaxValue),
            NotifyOnRemoval = true,
        });
        if (IsMetered)
        {
            entries.Add(Meters.For(Outputs.Id, Rate, Burst));
        }
    }
}
