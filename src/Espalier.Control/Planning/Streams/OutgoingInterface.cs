using Espalier.Control.Membership;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Planning.Streams;

/// <summary>The state of an outgoing interface. It holds bandwidth only while joining or served.</summary>
internal enum InterfaceState : byte
{
    /// <summary>It is in the admission queue.</summary>
    Queued,

    /// <summary>The agents are looking for a path to its switch.</summary>
    Joining,

    Served,

    /// <summary>It was refused, and is in the retry queue.</summary>
    Waiting,

    Ended,
}

/// <summary>One host port's request for one stream (an OIF, in the words of RFC 7761).</summary>
internal sealed class OutgoingInterface(Leaf leaf, Subscription subscription, StreamOutput output)
{
    private TimeSpan askedAt = TimeSpan.MinValue;

    public Leaf Leaf => leaf;

    public MulticastStream Stream => leaf.Stream;

    public Subscription Subscription => subscription;

    public Port Port => subscription.Port;

    public StreamOutput Output => output;

    public NodeId Node => leaf.Node;

    /// <summary>A viewer on the sender's own port and VLAN gets the stream without the switch.</summary>
    public bool NeedsIngress => Port != Stream.Ingress || subscription.Segment.Lan.Vlan != Stream.Key.Group.Vlan;

    /// <summary>A pin takes the stream as far as its switch.</summary>
    public bool NeedsCopy => NeedsIngress && !Port.IsAnchor;

    /// <summary>It is a PIM router's copy, which nobody has asked for.</summary>
    public bool IsUnasked { get; set; }

    /// <summary>Its place in the admission queue. Unasked copies and further senders come after all channels.</summary>
    public int Rank => IsUnasked ? int.MinValue : Stream.Source.IsFurther ? int.MinValue + 1 : Stream.Priority;

    public InterfaceState State { get; set; }

    public bool HoldsBandwidth => State is InterfaceState.Joining or InterfaceState.Served;

    /// <summary>The switches have confirmed the rules that serve it.</summary>
    public bool IsConfirmed { get; set; }

    /// <summary>When its report came, until it is confirmed or has to wait.</summary>
    public TimeSpan? AskedAt
    {
        get => askedAt == TimeSpan.MinValue ? null : askedAt;
        set => askedAt = value ?? TimeSpan.MinValue;
    }

    /// <summary>Why it last had to wait, until it is served.</summary>
    public Reason Reason { get; set; }

    /// <summary>It is in the admission queue because its search has ended without a path.</summary>
    public bool WasJustRefused { get; set; }

    /// <summary>The searches that have missed a feasible path since it was last served.</summary>
    public int Misses { get; set; }

    /// <summary>It was served until it was queued again, so its stream's rules wait for it.</summary>
    public bool HoldsUpRules { get; set; }

    /// <summary>The switches have confirmed the change that served it.</summary>
    /// <returns>When it was asked for, if it is still served and has not had to wait.</returns>
    public TimeSpan? Confirm()
    {
        (IsConfirmed, var asked, AskedAt) = (State == InterfaceState.Served, AskedAt, null);
        return IsConfirmed ? asked : null;
    }
}
