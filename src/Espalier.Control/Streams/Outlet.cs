using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>One stream at one switch: its branch, the ports that want it, and its rule.</summary>
/// <remarks>
/// Every join changes an outlet, and there are far more of them than fit in the processor's cache. So all that a join
/// needs is here, and as values: each old object that points to a new one must be visited by the next collections.
/// </remarks>
internal sealed class Outlet(Stream stream, Switch at) : RuleSlot(stream.KeyAt(at.Node))
{
    // A transit rule, while there is one. An ingress rule is rare, and is kept whole.
    private bool isTransit;
    private PortId inPort;
    private PortSet outputs;

    public Stream Stream { get; } = stream;

    public Switch Switch { get; } = at;

    public NodeId Node => Switch.Node;

    /// <summary>Null off the tree. The pipeline keeps it current.</summary>
    public Branch? Branch { get; set; } = stream.Tree.BranchAt(at.Node);

    /// <summary>The ports that have a delivery, in whatever state.</summary>
    public PortSet Askers { get; private set; }

    /// <summary>The ports that are served, and need a copy.</summary>
    public PortSet Viewers { get; set; }

    public IEnumerable<Delivery> Deliveries => Askers.InOrder().Select(DeliveryTo);

    /// <summary>The rule that the switch has been told to hold.</summary>
    public StreamRule? Installed => isTransit
        ? new StreamRule(Stream.Id, inPort, Stream.Sender.V4, Stream.Key.Group.V4, outputs)
        : (StreamRule?)base.Rule;

    /// <summary>That rule's way in; null if there is no rule.</summary>
    public PortId? InPort => isTransit ? inPort : Installed?.InPort;

    public override Rule? Rule
    {
        get => Installed;
        set
        {
            base.Rule = value as IngressRule;
            (isTransit, inPort, outputs) =
                value is StreamRule rule and not IngressRule ? (true, rule.InPort, rule.Outputs) : default;
        }
    }

    /// <summary>That rule may differ from what the tree calls for.</summary>
    public bool IsUnwritten { get; set; }

    public bool IsMember => Branch is { IsMember: true };

    /// <summary>Whether the switch is an RP that gets the stream from us, and not over a link.</summary>
    public bool IsUnwrapped => Branch is { Parent: null } && Key.Kind == RuleKind.Transit;

    /// <param name="port">One of the <see cref="Askers"/>.</param>
    public Delivery DeliveryTo(uint port) => Stream.Group.SubscriptionOf(Switch.Ports[port])!.DeliveryOf(Stream)!;

    public Delivery Add(Subscription subscription)
    {
        var delivery = new Delivery(this, subscription);
        Askers = Askers.With(delivery.Port.Id.Value);
        subscription.Add(delivery);
        return delivery;
    }

    public void Remove(Delivery delivery)
    {
        Askers = Askers.Without(delivery.Port.Id.Value);
        delivery.Subscription.Remove(delivery);
        Tidy();
    }

    /// <summary>Has the switch forget it, if nothing uses it.</summary>
    public void Tidy()
    {
        if (Askers.IsEmpty && (Branch is null || Stream.IsClosed) && !IsUnwritten && InPort is null)
        {
            Switch.Tables.Remove(this);
        }
    }
}
