using Espalier.Control.Impact;
using Espalier.Control.Planning.Unicast;
using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Core;

namespace Espalier.Control.Queries;

/// <summary>
/// Answers questions from the engine's state. A long answer goes through a snapshot of what there is to list, so the
/// engine may step between two of its items. Those that begin with Read give nulls wherever else it may.
/// </summary>
public sealed class Inspector
{
    private readonly FabricQueries fabric;
    private readonly RememberedLinks remembered;
    private readonly MulticastQueries multicast;
    private readonly RouterQueries routers;
    private readonly Why why;
    private readonly Places places;
    private readonly Reservations reservations;
    private readonly CounterQuery counters;
    private readonly StateCopier copier;
    private readonly DrainQuery drains;

    internal Inspector(
        FabricQueries fabric,
        RememberedLinks remembered,
        MulticastQueries multicast,
        RouterQueries routers,
        Why why,
        Places places,
        Reservations reservations,
        CounterQuery counters,
        StateCopier copier,
        DrainQuery drains)
    {
        (this.fabric, this.remembered, this.multicast, this.routers) = (fabric, remembered, multicast, routers);
        (this.why, this.places, this.reservations) = (why, places, reservations);
        (this.counters, this.copier, this.drains) = (counters, copier, drains);
    }

    public IEnumerable<SwitchView> Switches() => remembered.AddTo(fabric.Switches()).Select(drains.Marked);

    /// <summary>Each direction of every link between switches, working or not, and every host port.</summary>
    public IEnumerable<LinkView> Links() => remembered.AddTo(fabric.Links()).Select(drains.Marked);

    /// <summary>
    /// What is on some switches, and on the links of ports such as <c>s1:2</c>, and what of it can move.
    /// </summary>
    public DrainView Drain(IReadOnlyCollection<string> subjects) => drains.Study(subjects);

    /// <summary>What a later engine is to be given to recall.</summary>
    public IEnumerable<KnownLink> KnownLinks() => remembered.Known();

    /// <summary>The ports that lead to multicast routers, in the order of switch and port.</summary>
    public IEnumerable<RouterPortView> RouterPorts() => routers.Ports();

    public IEnumerable<ChannelView> Channels() => multicast.Channels();

    /// <summary>The viewers in the order of group, switch, port and host.</summary>
    /// <param name="fromGroup">Skips the groups below this one.</param>
    public IEnumerable<ViewerView> Viewers(
        IpAddress? group = null, bool waitingOnly = false, IpAddress? fromGroup = null) =>
        ReadViewers(group, waitingOnly, fromGroup).OfType<ViewerView>();

    public IEnumerable<ViewerView?> ReadViewers(
        IpAddress? group = null, bool waitingOnly = false, IpAddress? fromGroup = null) =>
        multicast.Viewers(group, waitingOnly, fromGroup);

    /// <param name="port">Null for all of the switch's ports.</param>
    public IEnumerable<ViewerView> ViewersAt(string owner, PortId? port) =>
        places.SubscriptionsAt(owner, port).SelectMany(each => multicast.ViewersOf(each).ToList());

    /// <param name="port">Null for all of the switch's ports.</param>
    public IEnumerable<CarriedView> StreamsAt(string owner, PortId? port) => places.StreamsAt(owner, port);

    /// <summary>
    /// By switch, the answers that a channel's viewers in a range have had, or else those of all who wait.
    /// </summary>
    public IEnumerable<TallyView?> ReadTally(IpPrefix? range, string? channel) => places.Tally(range, channel);

    /// <summary>The groups that have a tree, in order.</summary>
    public IEnumerable<IpAddress> Groups() => multicast.Groups();

    public IEnumerable<TreeView> Trees(IpAddress group) => ReadTrees(group).OfType<TreeView>();

    public IEnumerable<TreeView?> ReadTrees(IpAddress group) => multicast.Trees(group);

    /// <summary>The reservations, in the order that they were first asked for.</summary>
    public IEnumerable<ReservationView> Reservations() => reservations.Views.ToList();

    /// <param name="host">An IP or Ethernet address, or a port such as <c>s1:3</c> or <c>s1-eth3</c>.</param>
    public Explanation Why(string host, IpAddress group) => why.Answer(host, group);

    /// <summary>The ports that have a name, or a viewer with an IP or Ethernet address.</summary>
    public IEnumerable<PortView?> ReadPorts(string text) => places.Find(text);

    /// <summary>Copies the state from which the impact of any failure can be worked out, on any thread.</summary>
    public ImpactStudy Impact() => ReadImpact().Last()!;

    public IEnumerable<ImpactStudy?> ReadImpact() => copier.Study();

    public CountersView Counters() => counters.Read() with { UnreservedDrops = [.. fabric.UnreservedDrops()] };
}
