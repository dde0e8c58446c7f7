using Espalier.Control.Lineup;
using Espalier.Control.Membership;
using Espalier.Control.Monitoring;
using Espalier.Control.Planning.Admission;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Rollout;
using Espalier.Control.Topology;
using Espalier.Control.Views;
using Espalier.Core;

namespace Espalier.Control.Queries;

/// <summary>Makes the views of channels, viewers and trees.</summary>
internal sealed class MulticastQueries(
    Fabric fabric,
    GroupTable groups,
    ChannelTable channels,
    StreamTable streams,
    SubscriptionStatus status,
    AdmissionControl admission,
    StreamRollout rollout,
    DelayAdvice delays,
    Exposure exposure,
    LinkLosses losses)
{
    public IEnumerable<ChannelView> Channels()
    {
        var sent = streams.All.Where(stream => !stream.IsAwaited).ToLookup(stream => stream.Channel);
        var pins = fabric.Switches.Select(each => each.Anchor).OfType<Port>().SelectMany(groups.SubscriptionsOf)
            .ToLookup(status.ChannelOf, ViewOfPin);
        var unprotected = streams.All.Where(Exposure.Applies).ToLookup(stream => stream.Channel);
        return channels.Configured
            .Concat(groups.All.SelectMany(group => group.Channels).Where(channel => channel.Setting is null))
            .OrderBy(channel => (channel.Group.Address, channel.Group.Length, channel.Setting?.Source, channel.Name))
            .Select(channel => new ChannelView(
                channel.Name, channel.Group, channel.Setting, channel.Requirement.Algorithm.Name)
            {
                Senders = [.. sent[channel].Select(stream => stream.Sender).Distinct().Order()],
                Viewers = channel.Viewers,
                Waiting = channel.Waiting,
                Unprotected = unprotected[channel].Sum(exposure.CountIn),
                Bytes = channel.Bytes,
                DroppedBytes = channel.DroppedBytes,
                IsService = channel.IsService,
                Pins = [.. pins[channel].GroupBy(pin => pin.Switch).Select(Worst), .. AbsentPins(channel)],
                IsOnAir = sent[channel].Any(AirWatch.IsOnAir),
                OffAirViewers = channel.IsService ? 0 : sent[channel].Select(stream => stream.Group).Distinct()
                    .Where(group => !Array.Exists(streams.Of(group), AirWatch.IsOnAir))
                    .Sum(status.ServedViewersOf),
                Demand = sent[channel].Select(stream => stream.Source.Demand.View)
                    .Aggregate((DemandView?)null, (most, each) => each?.Or(most ?? each) ?? most),
            });
    }

    public IEnumerable<ViewerView?> Viewers(IpAddress? group, bool waitingOnly, IpAddress? fromGroup) =>
        (group is { } one
            ? groups.WithAddress(one)
            : groups.All.Where(each => each.Channels is not [{ IsService: true }]))
            .Where(each => !(each.Address < fromGroup))
            .GroupBy(each => each.Address, each => each.Viewers)
            .OrderBy(same => same.Key)
            .SelectMany(same => InOrder([.. same.SelectMany(each => each)]))
            .SelectMany(asked => asked is null || (waitingOnly && !MayWait(asked)) ? [null]
                : ViewersOf(asked).Where(viewer => !waitingOnly || viewer.Reason != Reason.None).ToList<ViewerView?>());

    public IEnumerable<IpAddress> Groups() =>
        streams.All.Where(stream => stream.Channel is not null).Select(each => each.Group.Address).Distinct().Order();

    public IEnumerable<TreeView?> Trees(IpAddress address)
    {
        var all = groups.WithAddress(address).SelectMany(streams.Of);
        foreach (var stream in all.OrderBy(each => (each.Key.Group.Vlan.Value, each.Sender)))
        {
            List<ViewerView> viewers = [];
            var interfaces = stream.Interfaces.ToList().Where(oif => !oif.Port.IsAnchor);
            foreach (var subscription in InOrder(interfaces.Select(oif => oif.Subscription)))
            {
                viewers.AddRange(subscription is null ? [] : ViewersOf(subscription, stream));
                yield return null;
            }

            yield return stream is { IsClosed: false, Channel: not null } ? View(stream, viewers) : null;
        }
    }

    /// <summary>By switch, port and VLAN. Nulls come first, while they are filed by switch.</summary>
    private static IEnumerable<Subscription?> InOrder(IEnumerable<Subscription> snapshot)
    {
        Dictionary<Switch, List<Subscription>> bySwitch = [];
        foreach (var each in snapshot)
        {
            (bySwitch.GetValueOrDefault(each.Port.Switch) ?? (bySwitch[each.Port.Switch] = [])).Add(each);
            yield return null;
        }

        foreach (var each in bySwitch.OrderBy(same => same.Key.Name, StringComparer.Ordinal).SelectMany(
            same => same.Value.OrderBy(each => (each.Port.Id.Value, each.Segment.Lan.Vlan.Value))))
        {
            yield return each;
        }
    }

    /// <summary>A port's records by host. Inherited ones are left out once a host has reported.</summary>
    private static IEnumerable<(IpAddress? Host, SourceRecord[] Records)> ByHost(SourceRecord[] all) => all
        .Where(each => each.Kind != RecordKind.Inherited || all.All(other => other.Kind == each.Kind))
        .GroupBy(each => each.HasStation ? each.Host : (IpAddress?)null)
        .OrderBy(same => same.Key)
        .Select(same => (same.Key, same.ToArray()));

    /// <summary>An entry can be pinned on several VLANs or groups. One that nobody sends on is of no account.</summary>
    private static PinView Worst(IEnumerable<PinView> pins) =>
        pins.MinBy(pin => pin.Reason == Reason.NoSender ? (1, !pin.Stands) : (0, pin.Stands))!;

    private PinView ViewOfPin(Subscription pin) => new(
        pin.Port.Switch.Name,
        status.LastAnswerTo(pin) ?? Reason.Recovering,
        Stands: status.Evaluate(pin, pin.Records, admission.IsPaused).Interface?.State == InterfaceState.Served);

    private IEnumerable<PinView> AbsentPins(Channel channel) => channel.Setting?.Pin is not { } pin ? []
        : pin.Names.Except(fabric.Switches.Select(each => each.Name))
            .Select(name => new PinView(name, Reason.Unreachable));

    /// <summary>A port can be served while one of its hosts is not.</summary>
    private bool MayWait(Subscription subscription) =>
        status.LastAnswerTo(subscription) != Reason.None || subscription.Records.Length > 1;

    private TreeView View(MulticastStream stream, List<ViewerView> viewers) =>
        new(stream.Group.Address, stream.Sender, stream.Ingress.Switch.Name, stream.Ingress.Id)
        {
            Channel = stream.Channel!.Name,
            Algorithm = stream.Tree.Algorithm.Name,
            Reserved = stream.Feed.Rate,
            Vlan = stream.Key.Group.Vlan.Value,
            IsAwaited = stream.IsAwaited,
            Policed = rollout.IsPoliced(stream),
            Detours = exposure.DetoursOf(stream),
            DiverseFrom = stream.Channel.Partner?.Name,
            Edges =
            [
                .. stream.Subtree(stream.Feed.Source)
                    .SelectMany(node => stream.Tree.BranchAt(node)?.Children ?? [])
                    .Where(link => stream.Tree.BranchAt(link.Neighbour)?.Parent?.Id == link.Id.Reverse)
                    .Select(link => fabric.Hop(link.Id)),
            ],
            Viewers = [.. viewers],
        };

    private ViewerView View(Subscription subscription, IpAddress? host, Reason reason, OutgoingInterface? oif)
    {
        var served = reason == Reason.None ? oif : null;
        var latency = served is null ? null : delays.LatencyOf(served);
        return new ViewerView(
            host,
            subscription.Port.Switch.Name,
            subscription.Port.Id,
            subscription.Group.Address,
            (oif?.Stream.Channel ?? status.ChannelOf(subscription))?.Name ?? subscription.Group.Address.ToString(),
            reason,
            latency?.Total)
        {
            Vlan = subscription.Segment.Lan.Vlan.Value,
            PortName = subscription.Port.Name,
            IsOffAir = served?.Stream is { Source.Cadence.IsSilent: true, Channel.IsService: false },
            IsLossy = served is not null && losses.Lossy.Count > 0
                && served.Stream.Tree.PathTo(served.Node).Select(fabric.PortOf).Append(served.Port)
                    .Any(port => losses.Of(port!, served.Stream).Share > 0),
            Wait = latency?.Wait ?? TimeSpan.Zero,
            IsUnprotected = served is not null && Exposure.Applies(served.Stream)
                && exposure.LinksTo(served.Stream, served.Node).Count > 0,
            Lag = served is null ? null : exposure.LagAt(served.Stream, served.Node),
        };
    }

    private IEnumerable<ViewerView> ViewersOf(Subscription subscription, MulticastStream stream) =>
        from viewer in ByHost([.. subscription.Records])
        let oif = stream.InterfaceOf(subscription)
        where oif is not null && stream.Source.IsWantedBy(viewer.Records)
        where oif.State == InterfaceState.Served || oif.Reason != Reason.None
        let reason = stream.IsAwaited && oif.Reason == Reason.None ? Reason.NoSender : oif.Reason
        select View(subscription, viewer.Host, reason, oif);

    /// <summary>
    /// A join is listed from its first answer on. One that has another turn waits until that is over.
    /// </summary>
    public IEnumerable<ViewerView> ViewersOf(Subscription subscription) =>
        from viewer in ByHost([.. subscription.Records])
        let verdict = status.Evaluate(subscription, viewer.Records, admission.IsPaused)
        let last = status.LastAnswerTo(subscription)
        let reason = verdict.Reason ?? (last == Reason.None ? null : last)
        where reason is not null
        select View(subscription, viewer.Host, reason!.Value, verdict.Interface);
}
