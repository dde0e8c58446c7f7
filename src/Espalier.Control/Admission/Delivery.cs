using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>Where a delivery stands. It holds bandwidth only while joining or served.</summary>
internal enum DeliveryState : byte
{
    /// <summary>It has a turn in admission's queue.</summary>
    Queued,

    /// <summary>The agents are looking for a way to its switch.</summary>
    Joining,
    Served,
    Waiting,
    Ended,
}

/// <summary>One port's claim to one stream.</summary>
internal sealed class Delivery(Outlet outlet, Subscription subscription)
{
    private TimeSpan askedAt = TimeSpan.MinValue;

    public Outlet Outlet => outlet;

    public Stream Stream => outlet.Stream;

    public Subscription Subscription => subscription;

    public Port Port => subscription.Port;

    public NodeId Node => outlet.Node;

    /// <summary>A viewer on the sender's own port gets the stream without us.</summary>
    public bool NeedsCopy => Port != Stream.Ingress;

    public DeliveryState State { get; set; }

    public bool HoldsBandwidth => State is DeliveryState.Joining or DeliveryState.Served;

    /// <summary>The switches have answered for the rules that serve it.</summary>
    public bool IsConfirmed { get; set; }

    /// <summary>It was served as its stream opened, so it also gets the packets that come to the controller.</summary>
    public bool GetsEarlyPackets { get; set; }

    /// <summary>When its report came, until it is confirmed or has to wait.</summary>
    public TimeSpan? AskedAt
    {
        get => askedAt == TimeSpan.MinValue ? null : askedAt;
        set => askedAt = value ?? TimeSpan.MinValue;
    }

    /// <summary>Why it last had to wait, until it is served.</summary>
    public Reason Reason { get; set; }

    /// <summary>The searches that have missed a feasible path since it was last served.</summary>
    public int Misses { get; set; }

    /// <summary>When a timer will give it another turn.</summary>
    public TimeSpan RetryAt { get; set; }
}
