using System.Net.NetworkInformation;
using Espalier.Control.Lineup;
using Espalier.Control.Membership;
using Espalier.Control.Packets;
using Espalier.Control.Planning.Admission;
using Espalier.Control.Planning.Routers;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.Routing;

namespace Espalier.Control.Queries;

/// <summary>Says in words why a host has a group, or what stands in the way.</summary>
internal sealed class Why(
    Network network,
    LossAdvice losses,
    DelayAdvice delays,
    Fabric fabric,
    SolicitedNodes addresses,
    GroupTable groups,
    ChannelTable channels,
    StreamTable streams,
    SubscriptionStatus status,
    AdmissionControl admission,
    DiscardQuery discards,
    RouterQueries routers,
    Exposure exposure,
    ChannelCaps caps)
{
    private Graph Graph => network.Topology;

    public Explanation Answer(string host, IpAddress address)
    {
        var last = discards.LastFrom(host);
        var isDiscarded = last is { } some && (some.Group is null ? !some.Cause.IsRoutine() : some.Group == address);
        var answer = Explain(host, address, isDiscarded);
        return last is { } discard && (answer.Code == "no_report" || !discard.Cause.IsRoutine())
            ? answer with { Text = $"{answer.Text} {discards.Describe(discard)}" }
            : answer;
    }

    private Explanation Explain(string host, IpAddress address, bool isDiscarded)
    {
        var port = fabric.FindHostPort(host);
        var isAddress = IpAddress.TryParse(host, out var ip);
        var mac = PhysicalAddress.TryParse(host, out var parsed) && parsed.GetAddressBytes() is { Length: 6 } bytes
            ? MacAddress.Read(bytes)
            : (MacAddress?)null;
        bool IsHosts(Subscription of, SourceRecord each) => each.HasStation
            && (isAddress ? each.Host == ip || addresses.MayHave(of.Port, each.Mac, ip) : each.Mac == mac);

        // Hosts on several VLANs can have one address. One that waits is the likelier to be asked about.
        var subscription = groups.WithAddress(address).SelectMany(each => each.Subscriptions)
            .Where(each => port is not null
                ? each.Port == port
                : each.Records.ToArray().Any(record => IsHosts(each, record)))
            .MinBy(each => status.LastAnswerTo(each) == Reason.None);
        if (subscription is null)
        {
            return NoReport(host, address, isKnownForm: isAddress || port is not null || mac is not null, isDiscarded);
        }

        var records =
            subscription.Port == port ? subscription.Records
                : Array.FindAll([.. subscription.Records], each => IsHosts(subscription, each));
        var (verdict, oif) = status.Evaluate(subscription, records, admission.IsPaused);
        var subject = status.ChannelOf(subscription)?.Setting?.Name is { } name ? $"{name} ({address})" : $"{address}";
        var who = subscription.Port == port ? $"{subscription.Segment}" : $"{host} at {subscription.Segment}";
        var answer = verdict switch
        {
            null => new Explanation(
                "searching", $"{who} has asked for {subject}, and the agents are looking for a path.", []),
            Reason.None => Served(oif!, $"{who} is watching {subject}"),
            Reason.Missed => Missed(oif!, $"{who} waits for {subject}"),
            { } reason => new Explanation(
                reason.Code(),
                $"{who} waits for {subject}: {reason.InWords()}. {Detail(reason, subscription, oif)}".TrimEnd(),
                []),
        };
        if (verdict is Reason.Bandwidth or Reason.Displaced && oif is not null)
        {
            var full = FullLinks(oif, new Oracle(oif.Stream.Tree));
            answer = answer with { FullLinks = [.. full.Select(each => PortAt(each.Link))] };
        }

        answer = verdict is null or Reason.Bandwidth or Reason.Delay && oif is not null && LastAnswer(oif) is { } last
            ? answer with { Text = $"{answer.Text} When last asked, {last}." }
            : answer;
        return verdict is not (Reason.NotInLineup or Reason.NotAllowed)
            && routers.Explain(subscription, oif) is { } more
            ? answer with { Text = $"{answer.Text} {more}" }
            : answer;
    }

    /// <summary>What a central algorithm did when it refused the interface's switch.</summary>
    private static string? LastAnswer(OutgoingInterface oif) =>
        CentralRouter.Of(oif.Stream.Tree)?.LastRefusal(oif.Stream.Tree, oif.Node) is { } refusal
            ? $"{oif.Stream.Tree.Algorithm.Name} {refusal.Text}"
            : null;

    private string NoSender(Subscription subscription)
    {
        var named = subscription.Group.Channels
            .Select(channel => channel.Setting?.Source?.ToString()).OfType<string>().ToList();
        var others = streams.Of(subscription.Group).Select(stream => $"{stream.Sender} at {stream.Ingress}, "
            + (stream.Channel is null ? "which is shut out" : "which the host has not asked for"));
        var seen = streams.Of(subscription.Group).Length == 0
            ? "No packet to the group has been seen lately."
            : $"The only senders are {others.Listed("; ")}.";
        var elsewhere = groups.WithAddress(subscription.Group.Address)
            .Where(other => other != subscription.Group && streams.Of(other).Length > 0)
            .Select(other => other.Key.Vlan == default ? "untagged" : other.Key.Vlan.Suffix.TrimStart())
            .ToList();
        seen += elsewhere.Count == 0 ? "" : $" It is sent {elsewhere.Listed()}; `viewer_vlans` lets other VLANs watch.";
        return named.Count == 0 ? seen : $"{seen} The line-up takes it from {named.Listed()}.";
    }

    private Explanation NoReport(string host, IpAddress group, bool isKnownForm, bool isDiscarded)
    {
        string?[] sentences =
        [
            $"No report for {group} has been {(isDiscarded ? "accepted" : "heard")} from {host}.",
            isDiscarded ? null
                : isKnownForm ? "Check that its program has joined the group, and that it has a route for "
                    + (group.IsV4 ? "224.0.0.0/4." : "ff00::/8.")
                : "Give a host by its IP or Ethernet address, or by its port, such as s1:3 or the port's name.",
            group.IsSourceSpecific && !channels.NamesSource(new GroupKey(group))
                ? (group.IsV4 ? "In 232.0.0.0/8" : "In ff3x::/32") + ", the host must name the source with "
                    + (group.IsV4 ? "IGMPv3" : "MLDv2") + ", or the line-up must give it as `source`."
                : null,
            !channels.Covers(group) ? "The group is not in the line-up, either." : null,
            .. losses.ForLostReports(fabric.FindHostPort(host)),
        ];
        return new Explanation("no_report", string.Join(' ', sentences.OfType<string>()), []);
    }

    private Explanation Served(OutgoingInterface oif, string opening)
    {
        var stream = oif.Stream;
        var path = stream.Tree.PathTo(oif.Node);
        var text = $"{opening}, from {stream.Sender} at {stream.Ingress}, by {delays.Describe(oif, path)}. "
            + $"{(stream.Feed.Rate == Rate.Zero ? "Nothing" : stream.Feed.Rate)} is reserved for it."
            + AboutRendezvousPoint(stream, oif.Node);
        var (code, advice) = losses.For(oif, path);
        text = string.Join(
            ' ', [text, .. exposure.Explain(stream, oif.Node), .. advice, .. delays.ForServed(oif, path)]);
        return new Explanation(code, text, [.. path.Select(fabric.Hop)]);
    }

    private string AboutRendezvousPoint(MulticastStream stream, NodeId node) =>
        stream.Tree.RendezvousPointAt(node) is { } rp
            ? $" The group's RP is {fabric[rp]}"
                + (stream.TunnelEnd == rp ? ", which still gets the stream through the controller." : ".")
            : "";

    private Explanation Missed(OutgoingInterface oif, string opening)
    {
        var stream = oif.Stream;
        var path = new Oracle(stream.Tree).Usable.PathTo(oif.Node);
        var text = $"{opening}. A feasible path exists, {delays.Describe(oif, path)}, but "
            + (LastAnswer(oif) ?? $"{stream.Tree.Algorithm.Name} missed it")
            + $". The join is tried again now and then; {Algorithms.Default.Name} misses no path.";
        return new Explanation(Reason.Missed.Code(), text, [.. path.Select(fabric.Hop)]);
    }

    private string Detail(Reason reason, Subscription subscription, OutgoingInterface? oif)
    {
        if (oif is not { Stream: var stream })
        {
            return reason switch
            {
                Reason.NoSender => NoSender(subscription),
                Reason.NotInLineup when subscription.Group.Channels.Length > 0 =>
                    "The line-up has the group from another source.",
                Reason.NotInLineup => "Add it to the configuration, or with `espalier channel set`.",
                _ => "",
            };
        }

        var oracle = new Oracle(stream.Tree);
        var meterless = fabric.SwitchesOn(oracle.Fastest, oif.Node).FirstOrDefault(each => !each.HasMeters);
        return reason switch
        {
            Reason.NoSender => $"Its tree from {stream.Ingress} stands ready.",
            Reason.Bandwidth or Reason.Displaced =>
                $"It needs {stream.Feed.Rate}. "
                + FullLinks(oif, oracle).Select(full => Shortfall(full, stream)).Listed(" ")
                + (status.DisplacerOf(subscription) is { } displacer ? $" Its room went to {displacer}." : ""),
            Reason.Delay => delays.ForRefused(oif),
            Reason.ChannelLimit => $"Its `max_channels` is {caps.LimitOf(oif.Port)}, and it has "
                + $"{caps.HeldAt(oif.Port).Select(same => $"{same.First().Stream}").DefaultIfEmpty("none").Listed()}. "
                + "This one starts as soon as another is left.",
            Reason.Unreachable when oracle.Fastest.PathTo(oif.Node)
                .FindAll(network.Ledger.IsClosed) is [var link, ..] =>
                $"Its way needs the link {fabric.PortOf(link)!.Direction}, which is drained.",
            Reason.Unreachable when oracle.Fastest.DistanceTo(oif.Node) is not null =>
                "Its way needs a new entry in a switch that is out of touch: "
                + $"{fabric.Switches.Where(each => each.Datapath.IsAway).Select(each => each.Name).Listed()}.",
            Reason.Unreachable => $"No working links lead from {stream.Ingress.Switch} to {subscription.Port.Switch}.",
            Reason.SwitchRejected when meterless is not null && stream.Feed.Rate > Rate.Zero =>
                $"{meterless} has no meters.",
            Reason.SwitchRejected => "The log names the switch and its error. The join is tried every few seconds.",
            _ => "",
        };
    }

    /// <summary>
    /// The hosts' links if they are full, and the first full link of each path that would meet the bound.
    /// </summary>
    private IEnumerable<(LinkId Link, string Name)> FullLinks(OutgoingInterface oif, Oracle oracle)
    {
        var (stream, feed) = (oif.Stream, oif.Stream.Feed);
        var feeder = stream is { IsAwaited: true, Channel.Setting.SenderAt: null } ? "router" : "sender";
        var back = network.Routes.Towards(oif.Node, Metric.Delay);
        TimeSpan? Arrival(LinkId link) => oracle.Usable.DistanceTo(Graph.From(link))?.Delay + Graph[link].Delay;
        TimeSpan? Through(LinkId link) => Arrival(link) + back.DistanceTo(Graph.To(link))?.Delay;
        bool LeadsOn(LinkId link) => Through(link) is { } delay && feed.Bound.Allows(delay)
            && !(oracle.Usable.DistanceTo(Graph.To(link))?.Delay <= Arrival(link));
        IEnumerable<LinkId> between = oracle.Admits(oif.Node)
            ? delays.OnlyTimelyPath(oif)
            : Graph.Links.Where(Graph.IsUp)
                .SelectMany(link => new[] { link, link.Reverse })
                .Where(LeadsOn)
                .OrderBy(Through);
        return between.Select(link => (Link: link, Name: $"from {fabric.PortOf(link)} to {Graph.Name(Graph.To(link))}"))
            .Prepend((Link: oif.Port.Access, Name: $"from {oif.Port} to the host"))
            .Prepend((Link: stream.Inward, Name: $"from the {feeder} to {stream.Ingress}"))
            .Where(each => !network.Ledger.Fits(each.Link, feed));
    }

    private string Shortfall((LinkId Link, string Name) full, MulticastStream of) => network.Ledger.IsClosed(full.Link)
        ? $"The link {full.Name} is drained."
        : $"The link {full.Name} is {of.Feed.Rate - network.Ledger.Free(full.Link)} short: {Holders(full.Link)}.";

    private PortView PortAt(LinkId link)
    {
        var port = fabric.PortOf(link) ?? fabric.PortOf(link.Reverse)!;
        return new(port.Switch.Name, port.Id);
    }

    private string Holders(LinkId link)
    {
        var holders = MulticastStream.Holding(network.Ledger, link)
            .OrderByDescending(stream => stream.Feed.Rate).ThenBy(stream => stream.Id).ToList();
        var named = network.Ledger.HoldersOf(link).Where(holder => holder.Owner is not MulticastStream)
            .GroupBy(holder => holder.Owner switch
            {
                UplinkHolds => "streams with no viewer",
                DetourTable => "detours",
                _ => "unicast reservations",
            })
            .Select(same => $"{same.Key} hold {new Rate(same.Sum(holder => holder.Rate.BitsPerSecond))}")
            .Concat(holders.Select(stream => $"{stream} holds {stream.Feed.Rate} at priority {stream.Priority}"))
            .ToList();
        var limit = network.Ledger.Limit(link);
        return named.Count == 0 ? $"only {limit} of it may be reserved" : $"of its {limit}, {named.Listed()}";
    }
}
