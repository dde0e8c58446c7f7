using System.Runtime.InteropServices;
using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>Where packets come from and go to. A stream is one of these for as long as it lasts.</summary>
internal readonly record struct StreamKey(Port Ingress, IpAddress Sender, IpAddress Group);

/// <summary>One sender's packets to one group, their tree, and the ports that want them.</summary>
/// <param name="id">The id of its groups and its meter, and the low part of its cookies, on every switch.</param>
internal sealed class Stream(uint id, StreamKey key, Group group, Tree tree)
{
    private readonly Dictionary<NodeId, Delivery> firstAt = [];
    private readonly List<Delivery> unconfirmed = [];

    public uint Id => id;

    public StreamKey Key => key;

    public Port Ingress => key.Ingress;

    public IpAddress Sender => key.Sender;

    public Group Group => group;

    /// <summary>The sender's Ethernet address; unknown for an adopted stream.</summary>
    public MacAddress? Mac { get; init; }

    /// <summary>Another port was sending from the same address first.</summary>
    public bool IsImpostor { get; init; }

    /// <summary>Null if it is shut out, and then it is only dropped at its first switch.</summary>
    public Channel? Channel { get; set; }

    public int Priority => Channel?.Setting?.Priority ?? 0;

    public Tree Tree { get; set; } = tree;

    public Feed Feed => Tree.Feed;

    /// <summary>The ledger's link from the sender to its switch.</summary>
    public LinkId Inward => Ingress.Access.Reverse;

    public bool IsClosed { get; set; }

    /// <summary>The switches whose rules may differ from what the tree calls for.</summary>
    public HashSet<NodeId> Unwritten { get; } = [];

    public Stage Stage { get; set; }

    /// <summary>The switches have yet to confirm the present stage.</summary>
    public bool AwaitsStage { get; set; }

    /// <summary>Its first branches are in the switches, so its first switch may forward.</summary>
    public bool IsBuilt { get; set; }

    /// <summary>The switch to which we last took its packets ourselves, as PIM-SM's Registers.</summary>
    public NodeId? Rp { get; set; }

    public bool IsPoliced { get; set; }

    public Usage Usage { get; } = new();

    public IEnumerable<Delivery> Deliveries => firstAt.Keys.SelectMany(DeliveriesAt);

    public RuleKey KeyAt(NodeId node) => new(node == Ingress.Switch.Node ? RuleKind.Ingress : RuleKind.Transit, id);

    /// <summary>Whether a switch is an RP that gets the stream from us, and not over a link.</summary>
    public bool IsUnwrappedAt(NodeId node) => node != Feed.Source && Tree.BranchAt(node) is { Parent: null };

    /// <summary>The head of the list, linked by <see cref="Delivery.Next"/>, of its deliveries on a switch.</summary>
    public Delivery? FirstAt(NodeId node) => firstAt.TryGetValue(node, out var first) ? first : null;

    public IEnumerable<Delivery> DeliveriesAt(NodeId node)
    {
        for (var delivery = FirstAt(node); delivery is not null; delivery = delivery.Next)
        {
            yield return delivery;
        }
    }

    public Delivery? DeliveryTo(Subscription subscription)
    {
        if (subscription.DeliveryCount == 0 || subscription.Newest?.Stream == this)
        {
            return subscription.Newest;
        }

        var delivery = FirstAt(subscription.Port.Switch.Node);
        while (delivery is not null && delivery.Subscription != subscription)
        {
            delivery = delivery.Next;
        }

        return delivery;
    }

    /// <summary>Whether one of the interests is in this sender, and the channel lets that host watch.</summary>
    public bool IsWantedBy(ReadOnlySpan<Interest> interests)
    {
        foreach (ref readonly var interest in interests)
        {
            if (interest.Covers(Sender) && Channel?.Lets(interest) == true)
            {
                return true;
            }
        }

        return false;
    }

    public void Add(Delivery delivery)
    {
        ref var first = ref CollectionsMarshal.GetValueRefOrAddDefault(firstAt, delivery.Node, out _);
        delivery.Next = first;
        first = delivery.Subscription.Newest = delivery;
        delivery.Subscription.DeliveryCount++;
    }

    public void Remove(Delivery delivery)
    {
        var (before, subscription) = (firstAt[delivery.Node], delivery.Subscription);
        subscription.Newest = subscription.Newest == delivery ? null : subscription.Newest;
        subscription.DeliveryCount--;
        if (before != delivery)
        {
            while (before.Next != delivery)
            {
                before = before.Next!;
            }

            before.Next = delivery.Next;
        }
        else if (delivery.Next is { } next)
        {
            firstAt[delivery.Node] = next;
        }
        else
        {
            firstAt.Remove(delivery.Node);
        }
    }

    /// <summary>A switch of the tree, and all that get the stream through it.</summary>
    public List<NodeId> NodesFrom(NodeId top)
    {
        List<NodeId> nodes = top == Feed.Source && Rp is { } rp && IsUnwrappedAt(rp) ? [top, rp] : [top];
        for (var next = 0; next < nodes.Count; next++)
        {
            nodes.AddRange((Tree.BranchAt(nodes[next])?.Children ?? []).Select(link => link.Neighbour));
        }

        return nodes;
    }

    /// <summary>The tree's links from the first switch to another, in order.</summary>
    public List<LinkId> PathTo(NodeId node)
    {
        List<LinkId> path = [];
        for (; path.Count < Tree.Branches.Count && Tree.BranchAt(node)?.Parent is { } parent; node = parent.Neighbour)
        {
            path.Insert(0, parent.Id.Reverse);
        }

        return path;
    }

    public void AwaitConfirmation(Delivery delivery) => unconfirmed.Add(delivery);

    /// <summary>The deliveries that have been served since the last call.</summary>
    public Delivery[] TakeUnconfirmed()
    {
        var taken = unconfirmed.ToArray();
        unconfirmed.Clear();
        return taken;
    }

    public override string ToString() => Channel?.Setting?.Name is { } name ? $"{name} ({key.Group})" : $"{key.Group}";
}
