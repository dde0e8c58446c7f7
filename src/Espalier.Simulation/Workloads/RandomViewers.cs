using System.ComponentModel.DataAnnotations;
using Espalier.Core;
using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>Viewers who arrive at random, choose a channel by Zipf's law, and stay for a while.</summary>
public sealed record RandomViewers
{
    private const int MostJoins = 10_000_000;

    /// <summary>After this many mean stays, the audience is within 1% of its steady size.</summary>
    private const int StaysToSettle = 5;

    [Range(1, 100_000)]
    public int Channels { get; init; } = 1;

    /// <summary>Those that are measured. The warm-up has its own.</summary>
    [Range(1, MostJoins)]
    public int Joins { get; init; } = 40;

    /// <summary>The mean of the exponential time between joins.</summary>
    public TimeSpan Gap { get; init; } = TimeSpan.FromSeconds(2);

    /// <summary>The mean of the exponential time until a member leaves; null if none does.</summary>
    public TimeSpan? Stay { get; init; }

    /// <summary>Zipf's exponent: the channel of rank k is chosen in proportion to 1/k to this power.</summary>
    [Range(0.0, 10.0)]
    public double Popularity { get; init; } = 1;

    public TimeSpan TimeToSettle => (Stay ?? TimeSpan.Zero) * StaysToSettle;

    public void Check(Section section, TimeSpan warmUp)
    {
        section.Check("gap", Gap.TotalDays * Joins <= 3650, "makes the run longer than ten years");
        section.Check(section.Has("warm_up") ? "warm_up" : "stay", !(warmUp / Gap > MostJoins),
            $"makes the warm-up longer than {MostJoins:N0} joins; give a shorter 'warm_up', or a longer 'gap'");
    }

    /// <summary>
    /// A join is at a node that lacks the channel. If there is none, it is a further viewer at any of them.
    /// </summary>
    /// <param name="sources">Of each channel.</param>
    /// <param name="members">The nodes that may have viewers.</param>
    public List<MembershipEvent> Draw(
        IReadOnlyList<NodeId> sources, IReadOnlyList<NodeId> members, TimeSpan warmUp, Random random)
    {
        var isMember = members.ToHashSet();

        // By channel, the viewers at each node. The source counts as taken.
        var viewers = sources.Select(source => isMember.Contains(source) && members.Count > 1
            ? new Dictionary<NodeId, int> { [source] = 1 }
            : []).ToList();
        var total = 0.0;
        var weights = Enumerable.Range(1, Channels).Select(rank => total += Math.Pow(rank, -Popularity)).ToArray();

        var (events, leaves, now) =
            (new List<MembershipEvent>(), new PriorityQueue<MembershipEvent, TimeSpan>(), TimeSpan.Zero);
        for (int viewer = 0, measured = 0; measured < Joins; viewer++)
        {
            now += Gap * random.NextExponential();
            measured += now >= warmUp ? 1 : 0;
            while (leaves.TryPeek(out var leave, out var due) && due <= now)
            {
                events.Add(leaves.Dequeue());
                if (--viewers[leave.Channel][leave.Node] == 0)
                {
                    viewers[leave.Channel].Remove(leave.Node);
                }
            }

            var found = Array.BinarySearch(weights, random.NextDouble() * total);
            var channel = found < 0 ? ~found : found;
            var node = PickNode(viewers[channel], sources[channel], members, random);
            viewers[channel][node] = viewers[channel].GetValueOrDefault(node) + 1;
            events.Add(new MembershipEvent(now, channel, node, Joins: true, viewer));
            if (now + (Stay * random.NextExponential()) is { } end)
            {
                leaves.Enqueue(events[^1] with { Time = end, Joins = false }, end);
            }
        }

        return events;
    }

    private static NodeId PickNode(
        Dictionary<NodeId, int> taken, NodeId source, IReadOnlyList<NodeId> members, Random random)
    {
        while (true)
        {
            var node = members[random.Next(members.Count)];
            if (taken.Count < members.Count ? !taken.ContainsKey(node) : node != source || members.Count == 1)
            {
                return node;
            }
        }
    }
}
