using Espalier.Routing;

namespace Espalier.Control.Parts;

/// <summary>Looks at one tree now and then, and moves it if a much cheaper one serves the same switches.</summary>
internal sealed class BackgroundRefining(Context context, Carriage carriage)
{
    /// <summary>A move costs messages and a moment's risk, so a smaller share of the cost is not worth one.</summary>
    private const double LeastGain = 0.05;

    private static readonly TimeSpan Spacing = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan LeastRound = TimeSpan.FromSeconds(2);

    private readonly Queue<Stream> round = [];
    private TimeSpan nextRound;
    private int tries;
    private bool isRunning;

    public void ApplyConfiguration()
    {
        if (context.Configuration.Refine && !isRunning)
        {
            isRunning = true;
            context.Every(Spacing, () => isRunning = context.Configuration.Refine && RefineNext());
        }
    }

    private bool RefineNext()
    {
        if (round.Count == 0 && context.Now >= nextRound)
        {
            nextRound = context.Now + LeastRound;
            carriage.Senders.All.Where(each => each.Tree.Branches.Count > 1).ToList().ForEach(round.Enqueue);
        }

        if (context.Network.IsQuiet && !carriage.Admission.IsPaused && round.TryDequeue(out var stream)
            && stream is { IsClosed: false, Stage: Stage.Steady, Tree: { Algorithm.FollowsRoutes: false } tree }
            && Refiner.FindCheaper(tree, Refiner.Brief, tries++) is { } edges
            && edges.Sum(link => context.Network.Topology[link].Cost) is var cost
            && cost <= tree.Cost * (1 - LeastGain))
        {
            Announce(stream, $"The tree of {stream} has moved, from a cost of {tree.Cost:0.##} to {cost:0.##}");
            tree.Reshape(edges, [.. tree.Members]);
        }

        return true;
    }

    private void Announce(Stream stream, string detail) => context.Listener.Heard(
        new EngineEvent(EventKind.TreeMoved, null, detail)
        {
            Group = stream.Group.Address,
            Channel = stream.Channel?.Name,
        });
}
