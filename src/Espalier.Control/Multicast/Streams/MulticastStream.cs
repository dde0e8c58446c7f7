using Espalier.Control.Membership;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Multicast.Streams;

/// <summary>An (S,G) and the port by which it enters. An awaited stream's sender may be unknown.</summary>
internal readonly record struct StreamKey(Port Ingress, IpAddress Sender, GroupKey Group)
{
    /// <summary>The router port by which it enters; null if its sender is inside the network.</summary>
    public Segment? UplinkAmong(RouterPorts routers) => routers.At(Ingress, Group.Lan);
}

/// <summary>One sender's packets to one group, their tree, and the ports that want them.</summary>
internal sealed class MulticastStream
{
    private readonly InterfaceTable interfaces;
    private readonly Registry<ForwardingEntry> allEntries;

    /// <summary>
    /// By switch, the id of its entry. Every change of a branch looks that up, and a switch's own table is too large to
    /// cache.
    /// </summary>
    private IdMap entryIds;

    /// <param name="id">The id of its groups and its meter, and the low part of its cookies, on every switch.</param>
    public MulticastStream(
        uint id, StreamKey key, Group group, Tree tree, InterfaceTable interfaces, Registry<ForwardingEntry> allEntries)
    {
        (this.interfaces, this.allEntries) = (interfaces, allEntries);
        (Id, Key, Group, Tree) = (id, key, group, tree);
        tree.Feed.Owner = this;
    }

    public uint Id { get; }

    public StreamKey Key { get; private set; }

    public Port Ingress => Key.Ingress;

    public IpAddress Sender => Key.Sender;

    public Group Group { get; }

    public required SenderProfile Profile { get; set; }

    /// <summary>It stands ready at a router port, and no packet has come yet.</summary>
    public bool IsAwaited { get; set; }

    /// <summary>
    /// It is awaited, and another router may send it first. It then has its room and no rules, or the switches would
    /// let both routers' first packets through before the controller had chosen one.
    /// </summary>
    public bool IsContested { get => field && IsAwaited; init; }

    /// <summary>While it is awaited: the senders that its group has already.</summary>
    public IpAddress[] Providers { get; set; } = [];

    /// <summary>
    /// It is a router's offer of a channel with a rate and no named source, of which viewers want one.
    /// </summary>
    public bool IsOffer { get; set; }

    /// <summary>It comes in with a priority tag, and not with none.</summary>
    public bool HasPriorityTag { get; set; }

    /// <summary>
    /// The segments whose PIM routers have joined or pruned its sender, and so do not get it unasked.
    /// </summary>
    public ImmutableArray<Segment> SignalledBy { get; set; } = [];

    /// <summary>It is a copy of a stream that came in by another port first.</summary>
    public bool IsDuplicate { get; set; }

    /// <summary>Null if it is shut out, and then it is only dropped at its first switch.</summary>
    public Channel? Channel { get; set; }

    /// <summary>It is not its channel's main sender. Any host can be such a one, so it gets no precedence.</summary>
    public bool IsFurther => !Profile.IsMain && !IsAwaited;

    public int Priority =>
        Channel is not { Setting.Priority: var own } ? 0 : IsFurther ? Math.Min(own, Channel.LowestPriority) : own;

    public Tree Tree { get; private set; }

    public Feed Feed => Tree.Feed;

    public bool HasBound => Feed.Bound.Limit is not null;

    /// <summary>The ledger's link from the sender to its switch.</summary>
    public LinkId Inward => Ingress.Access.Reverse;

    public bool IsClosed { get; set; }

    /// <summary>Its rule on every switch but the first.</summary>
    public StreamRule TransitRule
    {
        get => field ??= new StreamRule(Id, Sender, Key.Group)
        {
            IsForAnySender = IsAwaited && Sender == IpAddress.Any,
        };
        private set;
    }

    public Stage Stage { get; set; }

    /// <summary>What <see cref="StreamInstaller"/> has to write for it in this step, if anything.</summary>
    public StreamChange? Change { get; set; }

    /// <summary>Its move off a detour, while that is under way.</summary>
    public TwoPhaseMove? Move { get; set; }

    /// <summary>It is to have detours. Without a rate it would cross other links unmetered, so it gets none.</summary>
    public bool IsProtected => Channel?.Setting?.Protect == true && !IsClosed && Feed.Rate > Rate.Zero;

    /// <summary>Its detours; null unless it is protected.</summary>
    public ProtectedRoute? Route { get; set; }

    /// <summary>The switches have yet to confirm the present stage.</summary>
    public bool AwaitsStage { get; set; }

    /// <summary>Its first branches are in the switches, so its first switch may forward.</summary>
    public bool IsBuilt { get; set; }

    /// <summary>The controller holds its first packets, and its first switch must not forward later ones yet.</summary>
    public bool IsHeldBack { get; set; }

    /// <summary>The switch that was last the end of a tunnel from its first switch, through the controller.</summary>
    public NodeId? LastTunnelEnd { get; set; }

    /// <summary>The switch to which the controller has to relay its packets now, if any.</summary>
    public NodeId? TunnelEnd => LastTunnelEnd is { } node && Tree.BranchAt(node) is { IsTunnelEnd: true } ? node : null;

    /// <summary>Its first switch has been told to pass its packets to the controller.</summary>
    public bool IsTunnelWritten => FirstEntry.Desired.Template is IngressRule { IsTunnelled: true };

    public bool IsPoliced { get; set; }

    public Usage Usage { get; } = new();

    public IEnumerable<OutgoingInterface> Interfaces =>
        Group.Subscriptions.Select(InterfaceOf).OfType<OutgoingInterface>();

    public IEnumerable<OutgoingInterface> Served => Interfaces.Where(oif => oif.State == InterfaceState.Served);

    public IEnumerable<ForwardingEntry> Entries => entryIds.Entries.Order().Select(each => allEntries[each.Value]);

    /// <summary>The entry at its first switch, which is never off the tree.</summary>
    public ForwardingEntry FirstEntry => field ??= GetOrAddEntry(Ingress.Switch);

    /// <summary>Whether both bring a viewer the same picture, by different ports.</summary>
    public bool IsCopyOf(MulticastStream other) => Ingress != other.Ingress && !IsAwaited && !other.IsAwaited
        && (Sender == other.Sender || (IsOffer && other.IsOffer));

    /// <summary>The first packet of an awaited stream has come. Only <see cref="StreamTable"/> calls this.</summary>
    public void Arrive(IpAddress sender) =>
        (Key, IsAwaited, Providers, TransitRule) = (Key with { Sender = sender }, false, [], null!);

    /// <summary>Has its counters read now, and not only with the others of its switch.</summary>
    public void RequestCounters()
    {
        if (Ingress.Switch.Datapath is { Probe: null, Buffer: var buffer })
        {
            var cookie = KeyAt(Ingress.Switch.Node).Cookie;
            buffer.Output.WriteFlowsRequest(buffer.NextXid(), Table.Classify, cookie, ulong.MaxValue);
        }
    }

    public RuleKey KeyAt(NodeId node) => new(node == Ingress.Switch.Node ? RuleKind.Ingress : RuleKind.Transit, Id);

    public ForwardingEntry? EntryAt(NodeId node) => entryIds.Find(node.Index) is { } id ? allEntries[id] : null;

    public void PrefetchEntryAt(NodeId node) => entryIds.Prefetch(node.Index);

    /// <summary>The caller must use the entry, or else call <see cref="ForwardingEntry.RemoveIfUnused"/>.</summary>
    public ForwardingEntry GetOrAddEntry(Switch at)
    {
        if (EntryAt(at.Node) is not { } entry)
        {
            entryIds.Set(at.Index, allEntries.Add(entry = new ForwardingEntry(this, at)));
            at.Tables.Add(entry);
        }

        return entry;
    }

    public void Remove(ForwardingEntry entry)
    {
        entry.Switch.Tables.Remove(entry);
        if (entryIds.Find(entry.Switch.Index) is { } id && allEntries[id] == entry)
        {
            entryIds.Remove(entry.Switch.Index);
            allEntries.Remove(id);
        }
    }

    public OutgoingInterface? InterfaceOf(Subscription subscription) => interfaces.Find(this, subscription);

    public OutgoingInterface? InterfaceAt(Port port, VlanId vlan) => interfaces.Find(this, port, vlan);

    /// <summary>The copy that a subscription would get; null if its VLAN may not have one.</summary>
    public StreamOutput? OutputFor(Subscription subscription) =>
        subscription.Segment.Lan.Vlan is var vlan && (vlan == Key.Group.Vlan || Channel?.Lends(vlan) == true)
            ? StreamOutput.For(subscription.Segment, Key.Group.Vlan)
            : null;

    public IEnumerable<OutgoingInterface> InterfacesAt(NodeId node) => EntryAt(node)?.Interfaces ?? [];

    /// <summary>
    /// Changes over to a tree that has just been opened. The old one may still be taking itself down.
    /// </summary>
    public void ReplaceTree(Tree opened)
    {
        foreach (var branch in Tree.Branches)
        {
            EntryAt(branch.Node)?.Branch = opened.BranchAt(branch.Node);
        }

        (Tree, opened.Feed.Owner) = (opened, this);
    }

    /// <summary>Whether one of the records covers this sender, and the channel lets that host watch.</summary>
    public bool IsWantedBy(ReadOnlySpan<SourceRecord> records)
    {
        foreach (ref readonly var record in records)
        {
            if (IsAwaited ? Channel?.Awaits(Sender, record, Providers) == true
                : record.Covers(Sender) && Channel?.Allows(record) == true)
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Whether more than a PIM router's mere presence calls for it.</summary>
    public bool IsAskedForBy(ReadOnlySpan<SourceRecord> records)
    {
        foreach (ref readonly var record in records)
        {
            if (record.Kind != RecordKind.Registering && (records.Length == 1 || IsWantedBy(new(in record))))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>A switch of the tree, and all that get the stream through it.</summary>
    public List<NodeId> Subtree(NodeId top) =>
        top == Feed.Source && TunnelEnd is { } end ? Tree.Below(top, end) : Tree.Below(top);

    /// <summary>
    /// The streams that have a rate reserved on a link, be that between switches or to or from a host.
    /// </summary>
    public static IEnumerable<MulticastStream> Holding(Ledger ledger, LinkId link) =>
        ledger.HoldersOf(link).Select(Reserving).OfType<MulticastStream>();

    /// <summary>The open stream whose tree a holder is, if that has a rate.</summary>
    public static MulticastStream? Reserving(Holder holder) =>
        holder is Feed { HasEnded: false, Rate.BitsPerSecond: > 0, Owner: MulticastStream stream } ? stream : null;

    public override string ToString() =>
        Channel?.Setting?.Name is { } name ? $"{name} ({Key.Group})" : $"{Key.Group}";
}
