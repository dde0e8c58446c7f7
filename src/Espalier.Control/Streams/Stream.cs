using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>Where packets come from and go to. A stream is one of these for as long as it lasts.</summary>
internal readonly record struct StreamKey(Port Ingress, IpAddress Sender, IpAddress Group);

/// <summary>One sender's packets to one group, their tree, and the ports that want them.</summary>
/// <param name="id">The id of its groups and its meter, and the low part of its cookies, on every switch.</param>
internal sealed class Stream(uint id, StreamKey key, Group group, Tree tree, Fabric fabric)
{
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

    public Tree Tree { get; private set; } = tree;

    public Feed Feed { get; private set; } = tree.Feed;

    /// <summary>The ledger's link from the sender to its switch.</summary>
    public LinkId Inward => Ingress.Access.Reverse;

    public bool IsClosed { get; set; }

    /// <summary>The deliveries that hold bandwidth, which share one claim to the link from the sender.</summary>
    public int Takers { get; set; }

    public Stage Stage { get; set; }

    /// <summary>The switches have yet to confirm the present stage.</summary>
    public bool AwaitsStage { get; set; }

    /// <summary>Its first branches are in the switches, so its first switch may forward.</summary>
    public bool IsBuilt { get; set; }

    /// <summary>The switch to which we last took its packets ourselves, as PIM-SM's Registers.</summary>
    public NodeId? Rp { get; set; }

    public bool IsPoliced { get; set; }

    public Usage Usage { get; } = new();

    public IEnumerable<Delivery> Deliveries =>
        group.Subscriptions.Select(subscription => subscription.DeliveryOf(this)).OfType<Delivery>();

    /// <summary>The outlet of its first switch, which is never off the tree.</summary>
    public Outlet Source => field ??= OpenOutlet(Ingress.Switch);

    public RuleKey KeyAt(NodeId node) => new(node == Feed.Source ? RuleKind.Ingress : RuleKind.Transit, id);

    public Outlet? OutletAt(NodeId node) =>
        fabric[node].Tables.SlotOf(KeyAt(node)) is Outlet outlet && outlet.Stream == this ? outlet : null;

    /// <summary>The outlet at a switch, made if there is none. The caller must use it, or else tidy it.</summary>
    public Outlet OpenOutlet(Switch at)
    {
        if (OutletAt(at.Node) is not { } outlet)
        {
            at.Tables.Add(outlet = new Outlet(this, at));
        }

        return outlet;
    }

    public void Replant(Tree planted)
    {
        foreach (var branch in Tree.Branches)
        {
            OutletAt(branch.Node)?.Branch = planted.BranchAt(branch.Node);
        }

        (Tree, Feed, planted.Owner) = (planted, planted.Feed, this);
    }

    public bool IsUnwrappedAt(NodeId node) => OutletAt(node) is { IsUnwrapped: true };

    /// <summary>Whether its rate is reserved on a link, be that between switches or to a host.</summary>
    public bool Holds(LinkId link) => Feed.Rate > Rate.Zero && (Feed.Holds(link)
        || DeliveriesAt(Tree.Network.Topology.From(link))
            .Any(each => each.HoldsBandwidth && each.NeedsCopy && each.Port.Access == link));

    public IEnumerable<Delivery> DeliveriesAt(NodeId node) => OutletAt(node)?.Deliveries ?? [];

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

    /// <summary>A switch of the tree, and all that get the stream through it.</summary>
    public List<NodeId> NodesFrom(NodeId top)
    {
        List<NodeId> nodes = top == Feed.Source && Rp is { } rp && IsUnwrappedAt(rp) ? [top, rp] : [top];

        // While offers and prunes are under way, two switches can each have the other as a child.
        var seen = nodes.ToHashSet();
        for (var next = 0; next < nodes.Count; next++)
        {
            nodes.AddRange((Tree.BranchAt(nodes[next])?.Children ?? []).Select(link => link.Neighbour).Where(seen.Add));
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

    public override string ToString() => Channel?.Setting?.Name is { } name ? $"{name} ({key.Group})" : $"{key.Group}";
}
