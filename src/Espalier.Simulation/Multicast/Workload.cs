using System.ComponentModel.DataAnnotations;
using Espalier.Core;
using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>
/// A scenario's <c>workload</c>: viewers who arrive at random, choose a channel, and stay for a while.
/// </summary>
public sealed record Workload
{
    [Range(1, 100_000)]
    public int Channels { get; init; } = 1;

    [Range(1, 10_000_000)]
    public int Joins { get; init; } = 40;

    /// <summary>The mean of the exponential time between joins.</summary>
    public TimeSpan Gap { get; init; } = TimeSpan.FromSeconds(2);

    /// <summary>The mean of the exponential time until a member leaves; null if none does.</summary>
    public TimeSpan? Stay { get; init; }

    /// <summary>Zipf's exponent: the channel of rank k is chosen in proportion to 1/k to this power.</summary>
    [Range(0.0, 10.0)]
    public double Popularity { get; init; } = 1;

    public DelayBound MaxDelay { get; init; }

    public IEnumerable<(string Name, string Value)> Parameters =>
    [
        ("Channels", $"{Channels:N0} at {Rate.InWords("Mbit/s")}"),
        ("Joins", $"{Joins:N0}"),
        ("Mean gap between joins", Gap.InWords()),
        ("Mean stay", Stay?.InWords() ?? "to the end"),
        ("Delay bound", $"{MaxDelay}"),
    ];

    private Uniform Rate { get; init; } = new(1);

    /// <summary>Where every channel starts; null for a random node each.</summary>
    private NodeId? Source { get; init; }

    public static Workload Read(Section section, TopologyPlan plan)
    {
        var defaults = new Workload();
        var workload = section.Bind(defaults with
        {
            Rate = Uniform.Read<Rate>(section, "rate") ?? defaults.Rate,
            Source = section.LookUp("source", name => plan.File?.Find(name)),
        });
        section.Check(
            "source", !section.Has("source") || plan.File is not null, "needs a topology that is read from a file");
        var capacity = (long)workload.Channels * (plan.NodeCount - 1);
        section.Check("joins",
            !section.IsValid || workload.Stay is not null || workload.Joins <= capacity || capacity <= 0,
            $"is {workload.Joins}, but the network has room for {capacity}; give fewer, more channels, or a 'stay'");
        section.Check("gap", workload.Gap.TotalDays * workload.Joins <= 3650, "makes the run longer than ten years");
        return workload;
    }

    /// <summary>
    /// A node that watches a channel does not join it again. If every node watches every channel, the join is left out.
    /// </summary>
    public MembershipTrace Draw(int nodes, Random random)
    {
        var channels = Enumerable.Range(0, Channels)
            .Select(_ => (Source: Source ?? new NodeId(random.Next(nodes)), Rate: Rate.DrawRate(random))).ToList();
        var taken = channels.ConvertAll(channel => new HashSet<NodeId> { channel.Source });
        var (weights, total) = (new double[Channels], 0.0);
        for (var rank = 0; rank < Channels; rank++)
        {
            weights[rank] = total += Math.Pow(rank + 1, -Popularity);
        }

        var (events, leaves, now) =
            (new List<MembershipEvent>(), new PriorityQueue<MembershipEvent, TimeSpan>(), TimeSpan.Zero);
        for (var join = 0; join < Joins; join++)
        {
            now += Gap * random.NextExponential();
            while (leaves.TryPeek(out var leave, out var due) && due <= now)
            {
                events.Add(leaves.Dequeue());
                taken[leave.Channel].Remove(leave.Node);
            }

            var found = Array.BinarySearch(weights, random.NextDouble() * total);
            var channel = taken.FindIndex(found < 0 ? ~found : found, watching => watching.Count < nodes);
            channel = channel >= 0 ? channel : taken.FindIndex(watching => watching.Count < nodes);
            if (channel >= 0)
            {
                events.Add(new MembershipEvent(now, channel, PickFreeNode(taken[channel], nodes, random), Joins: true));
                if (now + (Stay * random.NextExponential()) is { } end)
                {
                    leaves.Enqueue(events[^1] with { Time = end, Joins = false }, end);
                }
            }
        }

        return new MembershipTrace([.. channels], MaxDelay, events);
    }

    private static NodeId PickFreeNode(HashSet<NodeId> taken, int nodes, Random random)
    {
        while (true)
        {
            if (new NodeId(random.Next(nodes)) is var node && taken.Add(node))
            {
                return node;
            }
        }
    }
}
