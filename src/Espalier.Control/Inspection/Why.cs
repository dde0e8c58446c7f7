using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>Says in words why a host has a group, or what stands in the way.</summary>
internal sealed class Why(Context context, Fabric fabric, Groups groups, bool recovering)
{
    /// <summary>The most links, and the most holders of each, that an answer names.</summary>
    private const int MostNamed = 5;

    /// <summary>The counters are read every second.</summary>
    private static readonly TimeSpan Lately = TimeSpan.FromSeconds(3);

    private Topology Topology => context.Network.Topology;

    public Explanation Answer(string host, IpAddress address)
    {
        var port = fabric.FindHostPort(host);
        var isAddress = IpAddress.TryParse(host, out var ip);
        bool IsHosts(Interest each) => each.IsFromHost
            && (isAddress ? each.Host == ip : host.Equals(each.Mac.ToString(), StringComparison.OrdinalIgnoreCase));
        var wish = groups.Find(address)?.Subscriptions
            .FirstOrDefault(each => each.Port == port || each.Interests.ToArray().Any(IsHosts));
        if (wish is null)
        {
            return Unheard(host, address, isKnownForm: isAddress || port is not null || host.Count(c => c == ':') == 5);
        }

        var interests = wish.Port == port ? wish.Interests : Array.FindAll([.. wish.Interests], IsHosts);
        var (verdict, delivery) = Standings.Judge(wish, interests, recovering);
        var subject = wish.CountedIn?.Setting?.Name is { } name ? $"{name} ({address})" : $"{address}";
        var who = wish.Port == port ? $"{port}" : $"{host} at {wish.Port}";
        return verdict switch
        {
            null => new Explanation(
                "searching", $"{who} has asked for {subject}, and the agents are looking for a path.", []),
            Reason.None => Served(delivery!, $"{who} is watching {subject}"),
            Reason.Missed => Missed(delivery!, $"{who} waits for {subject}"),
            { } reason => new Explanation(
                reason.Code(),
                $"{who} waits for {subject}: {reason.InWords()}. {Detail(reason, wish, delivery)}".TrimEnd(),
                []),
        };
    }

    private static string Listed(IEnumerable<string> all, string separator = ", ") =>
        all.ToList() is var items && items.Count > MostNamed
            ? $"{string.Join(separator, items.Take(MostNamed))}{separator}and {items.Count - MostNamed} more"
            : string.Join(separator, items);

    private static string NoSender(Subscription wish)
    {
        var named = wish.Group.Channels
            .Select(channel => channel.Setting?.Source?.ToString()).OfType<string>().ToList();
        var others = wish.Group.Streams.Select(stream => $"{stream.Sender} at {stream.Ingress}, "
            + (stream.Channel is null ? "which is shut out" : "which the host has not asked for"));
        var seen = wish.Group.Streams.Count == 0
            ? "No packet to the group has been seen lately."
            : $"The only senders are {Listed(others, "; ")}.";
        return named.Count == 0 ? seen : $"{seen} The line-up takes it from {Listed(named)}.";
    }

    private Explanation Unheard(string host, IpAddress group, bool isKnownForm)
    {
        string?[] sentences =
        [
            $"No report for {group} has been heard from {host}.",
            isKnownForm ? "Check that its program has joined the group, and that it has a route for 224.0.0.0/4."
                : "Give a host by its IP or Ethernet address, or by its port, such as s1:3.",
            group.IsSourceSpecific ? "In 232.0.0.0/8, a host must name the source, with IGMPv3." : null,
            groups.Lineup.Find(group).Length == 0 ? "The group is not in the line-up, either." : null,
        ];
        return new Explanation("no_report", string.Join(' ', sentences.OfType<string>()), []);
    }

    private Explanation Served(Delivery delivery, string opening)
    {
        var stream = delivery.Stream;
        var path = stream.PathTo(delivery.Node);
        var (offered, dropped) = (stream.Usage.Offered, stream.Usage.Dropped);
        var text = $"{opening}, from {stream.Sender} at {stream.Ingress}, by {Describe(stream, path)}. "
            + $"{(stream.Feed.Rate == Rate.Zero ? "Nothing" : stream.Feed.Rate)} is reserved for it."
            + AboutTheRp(stream, delivery.Node);
        return context.Now - dropped.GrewAt < Lately
            ? new Explanation(
                "over_rate",
                $"{text} But the sender is over its rate: it offers {offered.Rate}, and the meter at "
                    + $"{stream.Ingress.Switch} drops {dropped.Rate}.",
                [.. path.Select(fabric.Hop)])
            : new Explanation("served", text, [.. path.Select(fabric.Hop)]);
    }

    private string AboutTheRp(Stream stream, NodeId node) =>
        context.Network.PopulationOf(stream.Tree.Algorithm).Agents[node.Index] is Routing.PimAgent agent
            && agent.Discovery.RpOf(stream.Group.Address) is { } rp
            ? $" The group's RP is {fabric[rp.Id]}"
                + (stream.IsUnwrappedAt(rp.Id) ? ", which still gets the stream through the controller." : ".")
            : "";

    private Explanation Missed(Delivery delivery, string opening)
    {
        var stream = delivery.Stream;
        var path = new Oracle(stream.Tree).Usable.PathTo(delivery.Node);
        var text = $"{opening}. A feasible path exists, {Describe(stream, path)}, but {stream.Tree.Algorithm.Name} "
            + "missed it. The join is tried again now and then; guided misses no path.";
        return new Explanation(Reason.Missed.Code(), text, [.. path.Select(fabric.Hop)]);
    }

    private string Detail(Reason reason, Subscription wish, Delivery? delivery)
    {
        if (delivery is not { Stream: var stream })
        {
            return reason switch
            {
                Reason.NoSender => NoSender(wish),
                Reason.NotInLineup when wish.Group.Channels.Length > 0 =>
                    "The line-up has the group from another source.",
                Reason.NotInLineup => "Add it to the configuration, or with `espalier channel set`.",
                _ => "",
            };
        }

        var oracle = new Oracle(stream.Tree);
        var bare = fabric.SwitchesOn(oracle.Fastest, delivery.Node).FirstOrDefault(each => !each.HasMeters);
        return reason switch
        {
            Reason.Bandwidth or Reason.Displaced =>
                $"It needs {stream.Feed.Rate}. {Listed(FullLinks(delivery, oracle), " ")}",
            Reason.Delay => $"The least delay possible is by {Describe(stream, oracle.Fastest.PathTo(delivery.Node))}, "
                + $"and the bound is {stream.Feed.Bound}.",
            Reason.Unreachable => $"No working links lead from {stream.Ingress.Switch} to {wish.Port.Switch}.",
            Reason.SwitchRejected when bare is not null && stream.Feed.Rate > Rate.Zero => $"{bare} has no meters.",
            Reason.SwitchRejected => "The log names the switch and its error. The join is tried every few seconds.",
            _ => "",
        };
    }

    /// <summary>
    /// The hosts' links if they are full, and the first full link of each path that would meet the bound.
    /// </summary>
    private IEnumerable<string> FullLinks(Delivery delivery, Oracle oracle)
    {
        var (stream, feed) = (delivery.Stream, delivery.Stream.Feed);
        var back = context.Network.Routes.Towards(delivery.Node, Metric.Delay);
        TimeSpan? Arrival(LinkId link) => oracle.Usable.DistanceTo(Topology.From(link))?.Delay + Topology[link].Delay;
        TimeSpan? Through(LinkId link) => Arrival(link) + back.DistanceTo(Topology.To(link))?.Delay;
        bool LeadsOn(LinkId link) => Through(link) is { } delay && feed.Bound.Allows(delay)
            && !(oracle.Usable.DistanceTo(Topology.To(link))?.Delay <= Arrival(link));
        var trunks = oracle.Admits(delivery.Node) ? [] : Topology.Links.Where(Topology.IsUp)
            .SelectMany(link => new[] { link, link.Reverse })
            .Where(LeadsOn)
            .OrderBy(Through)
            .Select(link => (Link: link, Name: $"from {fabric.PortOf(link)} to {Topology.Name(Topology.To(link))}"));
        return trunks.Prepend((Link: delivery.Port.Access, Name: $"from {delivery.Port} to the host"))
            .Prepend((Link: stream.Inward, Name: $"from the sender to {stream.Ingress}"))
            .Where(each => !context.Ledger.Fits(each.Link, feed))
            .Select(each => $"The link {each.Name} is {feed.Rate - context.Ledger.Free(each.Link)} short: "
                + $"{Holders(each.Link)}.");
    }

    private string Holders(LinkId link)
    {
        var streams = groups.All.SelectMany(group => group.Streams)
            .Where(stream => stream.Holds(link))
            .OrderByDescending(stream => stream.Feed.Rate)
            .ToList();
        var rest = streams.Aggregate(context.Ledger.Reserved(link), (left, stream) => left - stream.Feed.Rate);
        var named = streams.ConvertAll(stream => $"{stream} holds {stream.Feed.Rate} at priority {stream.Priority}");
        if (rest > Rate.Zero)
        {
            named.Insert(0, $"unicast reservations hold {rest}");
        }

        var limit = context.Ledger.Limit(link);
        return named.Count == 0 ? $"only {limit} of it may be reserved" : $"of its {limit}, {Listed(named)}";
    }

    private string Describe(Stream stream, List<LinkId> path)
    {
        var names = path.Select(Topology.To).Prepend(stream.Feed.Source).Select(Topology.Name);
        var delay = path.Aggregate(TimeSpan.Zero, (sum, link) => sum + Topology[link].Delay);
        return $"{string.Join(" > ", names)} ({delay.InWords()})";
    }
}
