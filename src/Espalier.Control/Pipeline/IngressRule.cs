using Espalier.Control.Bridging;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.OpenFlow;

namespace Espalier.Control.Pipeline;

/// <summary>A stream at its first switch, which polices it and reports when the sender falls silent.</summary>
internal sealed record IngressRule : StreamRule
{
    public IngressRule(StreamRule of)
        : base(of)
    {
    }

    /// <summary>Its meter's figures; null for none.</summary>
    public Allowance? Policer { get; init; }

    /// <summary>Null while the stream is awaited.</summary>
    public TimeSpan? IdleTimeout { get; init; }

    /// <summary>Each packet also goes to the controller, which relays it to the tunnel's end.</summary>
    public bool IsTunnelled { get; init; }

    /// <summary>
    /// The controller sees its packets, so as to know at once when it starts, or when a trickle grows.
    /// </summary>
    public bool IsSampled { get; init; }

    /// <summary>
    /// At an access port, how its frames get their VLAN's tag: by a push, or by setting a priority tag's id.
    /// Elsewhere a priority tag may be popped.
    /// </summary>
    public VlanOperation Tagging { get; init; }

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
            Match = Tagging == VlanOperation.None ? flow.Match
                : flow.Match with
                {
                    VlanId = Tagging == VlanOperation.Push ? default : Match.VlanPresent,
                    VlanIdMask = default(Match).VlanIdMask,
                },
            Instructions = flow.Instructions with
            {
                Meter = IsMetered(outputs) ? Id : null,
                Vlan = Tagging == VlanOperation.None ? default : new VlanAction(Tagging, Group.Vlan.Value),
                Output = IsTunnelled ? PortNumber.Controller : null,
                GotoTable = IsSampled ? Table.ArpAndSamples : flow.Instructions.GotoTable,
            },
            IdleTimeout =
                IdleTimeout is { } idle ? (ushort)Math.Clamp(Math.Ceiling(idle.TotalSeconds), 1, ushort.MaxValue)
                    : default,
            NotifyOnRemoval = true,
        };
    }
}
