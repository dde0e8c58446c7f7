using Espalier.Control.Lineup;
using Espalier.Control.Membership;
using Espalier.Control.Primitives;
using Espalier.Control.Sources;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Planning.Streams;

/// <summary>The plan for one sender's packets to one group: their tree, and the ports that want them.</summary>
internal sealed class MulticastStream
{
    private readonly Dictionary<NodeId, Leaf> leaves = [];

    /// <param name="id">The id of its groups and its meter, and the low part of its cookies, on every switch.</param>
    public MulticastStream(uint id, Source source, Group group, Tree tree)
    {
        (Id, Source, Group, Tree) = (id, source, group, tree);
        tree.Feed.Owner = this;
    }

    public uint Id { get; }

    public Source Source { get; }

    public Group Group { get; }

    public Tree Tree { get; private set; }

    public bool IsClosed { get; private set; }

    /// <summary>Its detours; null unless it is protected.</summary>
    public ProtectedRoute? Route { get; set; }

    /// <summary>How far the switches are through a move; null at rest. Only the roll-out sets it.</summary>
    public Phase? Phase { get; set; }

    /// <summary>The switch that was last the end of a tunnel from its first switch, through the controller.</summary>
    public NodeId? LastTunnelEnd { get; private set; }

    public StreamKey Key => Source.Key;

    public Port Ingress => Key.Ingress;

    public IpAddress Sender => Key.Sender;

    public Channel? Channel => Source.Channel;

    public SenderProfile Profile => Source.Profile;

    public bool IsAwaited => Source.IsAwaited;

    public bool IsDuplicate => Source.State == SourceState.StandingBy;

    public int Priority => Source.Priority;

    public Feed Feed => Tree.Feed;

    public bool HasBound => Feed.Bound.Limit is not null;

    /// <summary>The ledger's link from the sender to its switch.</summary>
    public LinkId Inward => Ingress.Access.Reverse;

    /// <summary>It is to have detours. Without a rate it would cross other links unmetered, so it gets none.</summary>
    public bool IsProtected => Channel?.Setting?.Protect == true && !IsClosed && Feed.Rate > Rate.Zero;

    /// <summary>The switch to which the controller has to relay its packets now, if any.</summary>
    public NodeId? TunnelEnd => LastTunnelEnd is { } node && Tree.BranchAt(node) is { IsTunnelEnd: true } ? node : null;

    public IReadOnlyCollection<Leaf> Leaves => leaves.Values;

    public IEnumerable<OutgoingInterface> Interfaces => leaves.Values.SelectMany(leaf => leaf.Interfaces);

    public IEnumerable<OutgoingInterface> Served => Interfaces.Where(oif => oif.State == InterfaceState.Served);

    /// <summary>
    /// The streams that have a rate reserved on a link, be that between switches or to or from a host.
    /// </summary>
    public static IEnumerable<MulticastStream> Holding(Ledger ledger, LinkId link) =>
        ledger.HoldersOf(link).Select(Reserving).OfType<MulticastStream>();

    /// <summary>The channels' streams on a link, with a rate or without.</summary>
    public static IEnumerable<MulticastStream> On(Ledger ledger, LinkId link) => ledger.HoldersOf(link)
        .Select(holder => holder.Owner).OfType<MulticastStream>().Distinct()
        .Where(stream => stream is { IsClosed: false, Channel.IsService: false });

    /// <summary>The open stream whose tree a holder is, if that has a rate.</summary>
    public static MulticastStream? Reserving(Holder holder) =>
        holder is Feed { HasEnded: false, Rate.BitsPerSecond: > 0, Owner: MulticastStream stream } ? stream : null;

    public Leaf? LeafAt(NodeId node) => leaves.GetValueOrDefault(node);

    public ImmutableArray<OutgoingInterface> InterfacesAt(NodeId node) => LeafAt(node)?.Interfaces ?? [];

    public OutgoingInterface? InterfaceOf(Subscription subscription) =>
        LeafAt(subscription.Port.Switch.Node)?.Find(subscription);

    public OutgoingInterface Add(Subscription subscription, StreamOutput output)
    {
        var node = subscription.Port.Switch.Node;
        return (LeafAt(node) ?? (leaves[node] = new Leaf(this, node))).Add(subscription, output);
    }

    public void Remove(OutgoingInterface oif)
    {
        if (oif.Leaf.Remove(oif))
        {
            leaves.Remove(oif.Node);
        }
    }

    /// <summary>The copy that a subscription would get; null if its VLAN may not have one.</summary>
    public StreamOutput? OutputFor(Subscription subscription) =>
        subscription.Segment.Lan.Vlan is var vlan && (vlan == Key.Group.Vlan || Channel?.Lends(vlan) == true)
            ? StreamOutput.For(subscription.Segment, Key.Group.Vlan)
            : null;

    /// <summary>
    /// Changes over to a tree that has just been opened. The old one may still be taking itself down.
    /// </summary>
    public void ReplaceTree(Tree opened) => (Tree, opened.Feed.Owner) = (opened, this);

    public void Close() => IsClosed = true;

    /// <summary>Whether a switch is the end of its tunnel, or was the last.</summary>
    public bool NoteTunnelAt(NodeId node)
    {
        LastTunnelEnd = Tree.BranchAt(node) is { IsTunnelEnd: true } ? node : LastTunnelEnd;
        return LastTunnelEnd == node;
    }

    /// <summary>A switch of the tree, and all that get the stream through it.</summary>
    public List<NodeId> Subtree(NodeId top) =>
        top == Feed.Source && TunnelEnd is { } end ? Tree.Below(top, end) : Tree.Below(top);

    /// <summary>An event about it, at the port by which it enters.</summary>
    public EngineEvent Event(EventKind kind, string detail) => new(kind, Ingress.Switch.Name, detail)
    {
        Port = Ingress.Id,
        PortName = Ingress.Name,
        Group = Group.Address,
        Vlan = Key.Group.Vlan.Value,
        Channel = Channel?.Name,
    };

    public override string ToString() =>
        Channel?.Setting?.Name is { } name ? $"{name} ({Key.Group})" : $"{Key.Group}";
}
