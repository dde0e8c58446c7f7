using Espalier.Core;

namespace Espalier.Routing;

/// <summary>
/// One switch's part in <see cref="ParallelProbing"/>. A probe never moves away from the end of its segment, and
/// crosses at most twice as many links as a segment has.
/// </summary>
internal sealed class ProbingAgent(Node node, ParallelProbing options) : SetupAgent(node, options.Lifetime)
{
    /// <summary>For each call whose segment ends here, the probe that came first.</summary>
    private readonly Dictionary<Call, CallRecord> firstProbes = [];

    protected override Setup Begin(Call call, Shares shares)
    {
        var route = Node.SwitchesTo(call.Destination, Metric.Cost);
        var ends = route.Where((_, index) => (index + 1) % options.Segment == 0).Append(call.Destination).Distinct();
        return new Probe(call, shares, [.. ends], ByLoad: false, Ttl: 0);
    }

    protected override void Advance(CallRecord record)
    {
        var probe = (Probe)record.Request;
        var reached = probe.Ends.IndexOf(Node.Id);
        var startsSegment = record.From is null || reached >= 0;
        var isLate = reached >= 0 && record.Rounds == 0 && !firstProbes.TryAdd(record.Call, record);
        if (!isLate && !record.HasFinalTraceback && record.Rounds < options.Neighbours)
        {
            if (startsSegment)
            {
                probe = probe with { Ends = probe.Ends[(reached + 1)..], Ttl = 2 * options.Segment, ByLoad = true };
                Forward(record, probe with { ByLoad = false });
            }

            Forward(record, probe);
        }

        if (record.Arcs.Count == 0)
        {
            Fail(record, isFinal: startsSegment || record.HasFinalTraceback);
        }
    }

    protected override void Ended(CallRecord record)
    {
        if (firstProbes.GetValueOrDefault(record.Call) == record)
        {
            firstProbes.Remove(record.Call);
        }
    }

    private void Forward(CallRecord record, Probe probe)
    {
        var end = probe.Ends[0];
        if (probe.Ttl == 0 || Node.RouteTo(end, Metric.Cost) is not { Distance: var here })
        {
            return;
        }

        var ranked = new List<(Link Link, (double, double) Rank)>(Node.Links.Length);
        foreach (var link in Node.Links)
        {
            if (record.TracebackRoom?.ContainsKey(link) != true
                && Node.Advertised(link, end, Metric.Cost) is { } beyond && beyond.Cost <= here.Cost)
            {
                var (cost, spare) = (link.Cost + beyond.Cost, Node.FreeOut(link) / Node.Limit(link));
                ranked.Add((link, probe.ByLoad ? (-spare, cost) : (cost, (link.Delay + beyond.Delay).Ticks)));
            }
        }

        ranked.Sort((a, b) => a.Rank.CompareTo(b.Rank));
        var onward = probe with { Ttl = probe.Ttl - 1 };
        foreach (var (link, _) in ranked)
        {
            if (TryForward(record, link, onward))
            {
                return;
            }
        }
    }

    /// <param name="Ends">The intermediate destinations still ahead, and then the destination.</param>
    /// <param name="ByLoad">Whether it takes the lightest load first, and not the shortest path.</param>
    /// <param name="Ttl">How many more links it may cross in this segment.</param>
    private sealed record Probe(Call Call, Shares Shares, ImmutableArray<NodeId> Ends, bool ByLoad, int Ttl)
        : Setup(Call, Shares);
}
