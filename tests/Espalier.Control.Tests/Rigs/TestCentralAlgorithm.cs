using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Control.Tests;

/// <summary>A central algorithm for the rig, which gives the fastest path from the source that has room.</summary>
internal sealed record TestCentralAlgorithm : CentralAlgorithm
{
    /// <summary>It stands in for one of ours as if it were that one's options, so that no other test sees it.</summary>
    public override string Name => "spr";

    public bool IgnoresRoom { get; init; }

    /// <summary>Answers in place of the algorithm, unless it gives null.</summary>
    public Func<PathQuestion, PathAnswer?> Instead { get; init; } = _ => null;

    /// <summary>Says which trees to move, once a second.</summary>
    public Func<NetworkCopy, MoveAnswer>? Moves { get; init; }

    internal override bool SeesAllTrees => true;

    internal override TimeSpan? MovePeriod => Moves is null ? null : TimeSpan.FromSeconds(1);

    public Configuration UsedIn(Configuration configuration) => configuration with { Algorithm = Name, Tuned = [this] };

    public override PathAnswer FindPath(PathQuestion question)
    {
        if (Instead(question) is { } answer)
        {
            return answer;
        }

        var usable = question.Links.Where(link => IgnoresRoom || link.IsOnTree || link.Free >= question.Rate)
            .ToLookup(link => link.From);
        HashSet<NodeId> reached = [];
        PriorityQueue<ImmutableList<NodeId>, TimeSpan> frontier = new([([question.Source], TimeSpan.Zero)]);
        while (frontier.TryDequeue(out var path, out var delay))
        {
            if (path[^1] == question.Member)
            {
                return new PathAnswer([.. path.Select(node => question.Names[node.Index])]);
            }

            var onward = reached.Add(path[^1]) ? usable[path[^1]] : [];
            frontier.EnqueueRange(onward.Select(link => (path.Add(link.To), delay + link.Figures.Delay)));
        }

        return new PathAnswer();
    }

    internal override MoveAnswer FindMoves(NetworkCopy network) => Moves!(network);
}
