using Espalier.Control.Bridging;
using Espalier.Control.Planning.Admission;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Queries;

/// <summary>The sentences of <c>why</c> about delay, and about ports that have no queues.</summary>
internal sealed class DelayAdvice(Network network, GuardedPorts guarded, Latencies latencies, DelayBounds bounds)
{
    /// <summary>A viewer's delay by the way that it is served. Waits count only where a bound is set.</summary>
    public Latency? LatencyOf(OutgoingInterface oif) =>
        oif.Stream.Tree.BranchAt(oif.Node) is not { } branch ? null
        : oif.Stream.HasBound ? LatencyOf(oif, latencies.PathOf(oif))
        : new Latency(branch.Delay, TimeSpan.Zero);

    /// <summary>Names the switches of a way, and gives its delay.</summary>
    public string Describe(OutgoingInterface oif, List<LinkId> path)
    {
        var names = path.Select(network.Topology.To).Prepend(oif.Stream.Feed.Source).Select(network.Topology.Name);
        var latency = LatencyOf(oif, path);
        var wait = latency.Wait == TimeSpan.Zero ? ""
            : $": {latency.Links.InWords()} on the links, and up to {latency.Wait.InWords()} behind other traffic";
        return $"{string.Join(" > ", names)} ({latency.Total.InWords()}{wait})";
    }

    public IEnumerable<string> ForServed(OutgoingInterface oif, List<LinkId> path)
    {
        var feed = oif.Stream.Feed;
        if (!feed.Bound.Allows(LatencyOf(oif, path).Total))
        {
            yield return $"Its bound of {feed.Bound} may not hold now.";
        }

        if (feed is { Rate.BitsPerSecond: 0, Bound.Limit: not null })
        {
            yield return "Without a `rate` it has no queue of its own, and can wait behind all that is unreserved.";
        }
        else if (feed.Rate > Rate.Zero && WithoutQueues(oif, path) is { } advice)
        {
            yield return advice;
        }
    }

    /// <summary>A full way that would be in time, if the waits make every way with room too slow; else none.</summary>
    public List<LinkId> OnlyTimelyPath(OutgoingInterface oif) =>
        (bounds.HasTimelyPath(oif, needsRoom: true) ? null : bounds.TimelyPath(oif, needsRoom: false)) ?? [];

    /// <summary>For a viewer who waits because of a bound: its own, or another's.</summary>
    public string ForRefused(OutgoingInterface oif)
    {
        var (path, bound) = (latencies.FastestPath(oif, _ => true) ?? [], oif.Stream.Feed.Bound);
        var latency = LatencyOf(oif, path);
        var cause = bound.Allows(latency.Total) && bounds.MadeLateBy(oif, path).FirstOrDefault() is { } late
            ? $"Its bursts would take {late.Stream} at {late.Port} over its bound of {late.Stream.Feed.Bound}."
            : $"The least delay possible is by {Describe(oif, path)}, and the bound is {bound}.";
        return bound.Allows(latency.Links) && WithoutQueues(oif, path) is { } advice ? $"{cause} {advice}" : cause;
    }

    private Latency LatencyOf(OutgoingInterface oif, List<LinkId> path) => !oif.Stream.HasBound
        ? new Latency(network.Topology.DelayOf(path), TimeSpan.Zero)
        : latencies.Of(oif, path, oif.State == InterfaceState.Served ? port => guarded.BudgetOf(port).Bursts : null);

    private string? WithoutQueues(OutgoingInterface oif, List<LinkId> path) =>
        latencies.PortsOn(oif, path).FindAll(port => port.HasOneQueue) is [Port first, .. var others]
            ? $"{first} has no queues, so every burst there can delay it: {first.QueueObstacle}."
                + (others.Count == 0 ? "" : $" Nor {(others.Count == 1 ? "has" : "have")} {string.Join(", ", others)}.")
            : null;
}
