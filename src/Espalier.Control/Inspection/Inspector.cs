using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>
/// Answers questions from the engine's state. What is lazy must be read before the engine is next called.
/// </summary>
internal sealed class Inspector(
    Context context, Fabric fabric, Groups groups, Admission admission, Reservations reservations)
{
    /// <summary>How long a lost switch or link is shown as down, before it is taken to be gone for good.</summary>
    private static readonly TimeSpan Mourning = TimeSpan.FromHours(1);

    public IEnumerable<SwitchView> Switches() => KnownSwitches().Select(each => new SwitchView(
        each.Id,
        each.Name,
        Up: each.IsPresent && each.Wire.Channel is not null,
        each.HasMeters,
        each.Ports.Count,
        each.Tables.RuleCount));

    /// <summary>
    /// Each direction of every link between switches, working or not, and every port that leads to hosts.
    /// </summary>
    public IEnumerable<LinkView> Links() =>
        from port in KnownSwitches().SelectMany(each => each.Ports.Values)
        let far = port.Trunk?.Opposite(port) is { } end && end.Trunk == port.Trunk ? end : null
        where far is null ? port.Role == PortRole.Host : port.Trunk!.IsUp || IsRecent(port.Trunk.FailedAt)
        let link = far is null ? port.Access : port.Trunk!.Leaving(port)
        select new LinkView(port.Switch.Name, port.Id, port.Description.Name, far?.Switch.Name, far?.Id)
        {
            Up = far is null || port.Trunk!.IsUp,
            Figures = context.Network.Topology[link],
            Origins = port.Origins,
            Limit = context.Ledger.Limit(link),
            Reserved = context.Ledger.Reserved(link),
            TransmittedBytes = port.TransmittedBytes,
        };

    public IEnumerable<ChannelView> Channels()
    {
        var senders = groups.All.SelectMany(group => group.Streams)
            .ToLookup(stream => stream.Channel, stream => stream.Sender);
        var channels = groups.Lineup.Channels.Count > 0
            ? groups.Lineup.Channels
            : groups.All.SelectMany(group => group.Channels);
        return channels
            .OrderBy(channel => (channel.Group.Address, channel.Group.Length, channel.Setting?.Source))
            .Select(channel => new ChannelView(
                channel.Name, channel.Group, channel.Setting, channel.Terms.Algorithm.Name)
            {
                Senders = [.. senders[channel].Distinct().Order()],
                Viewers = channel.Viewers,
                Waiting = channel.Waiting,
                Bytes = channel.Bytes,
                DroppedBytes = channel.DroppedBytes,
            });
    }

    /// <summary>The viewers in the order of group, switch, port and host.</summary>
    /// <param name="fromGroup">Skips the groups below this one.</param>
    public IEnumerable<ViewerView> Viewers(
        IpAddress? group = null, bool waitingOnly = false, IpAddress? fromGroup = null) =>
        (group is { } one ? new[] { groups.Find(one) }.OfType<Group>() : groups.All)
            .Where(each => !(each.Address < fromGroup))
            .OrderBy(each => each.Address)
            .SelectMany(each => InOrder(each.Subscriptions.Where(wish => !waitingOnly || MayWait(wish))))
            .SelectMany(ViewersOf)
            .Where(viewer => !waitingOnly || viewer.Reason != Reason.None);

    /// <summary>The groups that have a tree, in order.</summary>
    public IEnumerable<IpAddress> Groups() => groups.All
        .Where(group => group.Streams.Exists(stream => stream.Channel is not null))
        .Select(group => group.Address)
        .Order();

    public IEnumerable<TreeView> Trees(IpAddress group) =>
        from stream in groups.Find(@group)?.Streams ?? []
        where stream.Channel is not null
        orderby stream.Sender
        select new TreeView(@group, stream.Sender, stream.Ingress.Switch.Name, stream.Ingress.Id)
        {
            Channel = stream.Channel!.Name,
            Algorithm = stream.Tree.Algorithm.Name,
            Reserved = stream.Feed.Rate,
            Policed = stream.IsPoliced,
            Edges =
            [
                .. stream.NodesFrom(stream.Feed.Source)
                    .SelectMany(node => stream.Tree.BranchAt(node)?.Children ?? [])
                    .Where(link => stream.Tree.BranchAt(link.Neighbour)?.Parent?.Id == link.Id.Reverse)
                    .Select(link => fabric.Hop(link.Id)),
            ],
            Viewers =
            [
                .. InOrder(stream.Deliveries.Select(delivery => delivery.Subscription))
                    .SelectMany(wish => ViewersOf(wish, stream)),
            ],
        };

    /// <summary>The reservations, in the order that they were first asked for.</summary>
    public IEnumerable<ReservationView> Reservations() => reservations.Views;

    /// <param name="host">An IP or Ethernet address, or a port such as <c>s1:3</c> or <c>s1-eth3</c>.</param>
    public Explanation Why(string host, IpAddress group) =>
        new Why(context, fabric, groups, admission.IsPaused).Answer(host, group);

    public CountersView Counters() => new()
    {
        Joins = Enum.GetValues<Reason>()
            .ToImmutableDictionary(reason => reason, reason => context.Counters.Joins[(int)reason]),
        AgentMessages = [.. context.Network.MessageCounts.GroupBy(count => (count.Algorithm, count.Type)).Select(Sum)],
        LimitsHit = Enum.GetValues<Limit>()
            .ToImmutableDictionary(limit => limit, limit => context.Counters.LimitsHit[(int)limit]),
        PacketIns = context.Counters.PacketIns,
        OpenFlowErrors = context.Counters.OpenFlowErrors,
        Repairs = context.Counters.Repairs,
        BadProbes = context.Counters.BadProbes,
    };

    /// <summary>An algorithm whose options have been changed has had several sets of agents.</summary>
    private static MessageCount Sum(IEnumerable<MessageCount> counts) =>
        counts.Aggregate((a, b) => a with { Messages = a.Messages + b.Messages, Bytes = a.Bytes + b.Bytes });

    /// <summary>A port can be served while one of its hosts is not.</summary>
    private static bool MayWait(Subscription wish) => wish.Standing != Reason.None || wish.Interests.Length > 1;

    private static IEnumerable<Subscription> InOrder(IEnumerable<Subscription> subscriptions) => subscriptions
        .OrderBy(each => each.Port.Switch.Name, StringComparer.Ordinal)
        .ThenBy(each => each.Port.Id.Value);

    private static ViewerView View(Subscription wish, IpAddress? host, Reason reason, Delivery? delivery) => new(
        host,
        wish.Port.Switch.Name,
        wish.Port.Id,
        wish.Group.Address,
        (delivery?.Stream.Channel ?? wish.CountedIn)?.Name ?? wish.Group.Address.ToString(),
        reason,
        reason == Reason.None ? delivery?.Stream.Tree.BranchAt(delivery.Node)?.Delay : null);

    /// <summary>A port's interests by host. What it inherited is left out once a host has spoken for itself.</summary>
    private static IEnumerable<(IpAddress? Host, Interest[] Interests)> ByHost(Interest[] all) => all
        .Where(each => each.Kind != InterestKind.Inherited || all.All(other => other.Kind == each.Kind))
        .GroupBy(each => each.IsFromHost ? each.Host : (IpAddress?)null)
        .OrderBy(same => same.Key)
        .Select(same => (same.Key, same.ToArray()));

    private static IEnumerable<ViewerView> ViewersOf(Subscription wish, Stream stream) =>
        from viewer in ByHost([.. wish.Interests])
        let delivery = wish.DeliveryOf(stream)!
        where stream.IsWantedBy(viewer.Interests)
        where delivery.State == DeliveryState.Served || delivery.Reason != Reason.None
        select View(wish, viewer.Host, delivery.Reason, delivery);

    /// <summary>A join that the agents have yet to answer is not listed.</summary>
    private IEnumerable<ViewerView> ViewersOf(Subscription wish) =>
        from viewer in ByHost([.. wish.Interests])
        let verdict = Standings.Judge(wish, viewer.Interests, admission.IsPaused)
        where verdict.Reason is not null
        select View(wish, viewer.Host, verdict.Reason!.Value, verdict.Delivery);

    private bool IsRecent(TimeSpan? loss) => context.Now - loss < Mourning;

    private IEnumerable<Switch> KnownSwitches() => fabric.Switches
        .Where(each => each.IsPresent || IsRecent(each.GoneAt))
        .OrderBy(each => each.Name, StringComparer.Ordinal);
}
