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
    public override void AddEntriesTo(Entries entries, PortId inPort, PortSet outputs)
    {
        entries.Add(Flow(inPort, outputs));
        if (!outputs.IsEmpty)
        {
            entries.Add(new GroupEntry(Id, outputs.InOrder()));
        }
    }

    public override GroupEntry? GroupAfter(PortSet before, PortSet after) =>
        before.IsEmpty || after.IsEmpty ? null : new GroupEntry(Id, after.InOrder());

    protected FlowEntry Flow(PortId inPort, PortSet outputs) => new(
        Table.Classify,
        Priority.Stream,
        new Match
        {
            InPort = inPort.Value,
            EthType = EthernetFrame.Ipv4,
            Ipv4Src = Sender.V4,
            Ipv4Dst = Group.Address.V4,
        },
        new Instructions { Group = outputs.IsEmpty ? null : Id });
}

/// <summary>A stream at its first switch, which polices it and reports when the sender falls silent.</summary>
/// <param name="IsTunnelled">Each packet also goes to the controller, which relays it to the tunnel's end.</param>
internal sealed record IngressRule(
    uint Id, IpAddress Sender, GroupKey Group, Rate Rate, TimeSpan IdleTimeout, bool IsTunnelled)
    : StreamRule(Id, Sender, Group)
{
    /// <summary>An encoder sends each picture as a burst.</summary>
    private static readonly TimeSpan Burst = TimeSpan.FromMilliseconds(250);

    public bool Forwards(PortSet outputs) => IsTunnelled || !outputs.IsEmpty;

    public bool IsMetered(PortSet outputs) => Rate > Rate.Zero && Forwards(outputs);

    public override void AddEntriesTo(Entries entries, PortId inPort, PortSet outputs)
    {
        base.AddEntriesTo(entries, inPort, outputs);
        var flow = Flow(inPort, outputs);
        entries.Add(flow with
        {
            Instructions = flow.Instructions with
            {
                Meter = IsMetered(outputs) ? Id : null,
                Output = IsTunnelled ? PortNumber.Controller : null,
            },
            IdleTimeout = (ushort)Math.Clamp(Math.Ceiling(IdleTimeout.TotalSeconds), 1, ushort.MaxValue),
            NotifyOnRemoval = true,
        });
        if (IsMetered(outputs))
        {
            entries.Add(Meters.For(Id, Rate, Burst));
        }
    }
}
