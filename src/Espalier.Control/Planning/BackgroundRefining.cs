using Espalier.Control.Agents;
using Espalier.Control.Planning.Admission;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;
using Espalier.Routing;

namespace Espalier.Control.Planning;

/// <summary>
/// Looks at one tree now and then, and moves it if a much cheaper one serves the same switches. That must keep off the
/// drained links, even those that the tree is still on, or the drain would move it back.
/// </summary>
internal sealed class BackgroundRefining(
    Network network,
    Timers timers,
    EventReporter events,
    ActiveConfiguration settings,
    AgentRunner agents,
    StreamTable streams,
    PlanChanges changes,
    AdmissionControl admission,
    DelayBounds bounds,
    StreamDiversity diversity,
    DrainedLinks drained)
{
    private static readonly TimeSpan Spacing = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan LeastRound = TimeSpan.FromSeconds(2);

    private readonly Queue<MulticastStream> round = [];
    private TimeSpan nextRound;
    private int tries;
    private bool isRunning;

    public void ApplyConfiguration()
    {
        if (settings.Current.Refine && !isRunning)
        {
            isRunning = true;
            timers.Every(Spacing, () => isRunning = settings.Current.Refine && RefineNext());
        }
    }

    private bool RefineNext()
    {
        if (round.Count == 0 && timers.Now >= nextRound)
        {
            nextRound = timers.Now + LeastRound;
            streams.All.Where(each => each.Tree.Branches.Count > 1).ToList().ForEach(round.Enqueue);
        }

        if (network.IsQuiet && !agents.IsDraining && !admission.IsPaused && round.TryDequeue(out var stream)
            && stream is { IsClosed: false, Phase: null }
            && stream.Tree is { Algorithm.FollowsRoutes: false } tree
            && Refiner.FindMuchCheaper(tree, tries++) is { } edges && diversity.StaysApart(stream, edges)
            && !bounds.LateOn(stream, edges).Any() && !edges.Exists(link => drained.Bars(link, stream.Feed.Source)))
        {
            var cost = edges.Sum(link => network.Topology[link].Cost);
            var detail = $"The tree of {stream} has moved, from a cost of {tree.Cost:0.##} to {cost:0.##}";
            events.Report(new EngineEvent(EventKind.TreeMoved, null, detail)
            {
                Group = stream.Group.Address,
                Channel = stream.Channel?.Name,
            });
            tree.Reshape(edges, [.. tree.Members]);
            changes.Of(stream).IsPlannedMove = true;
        }

        return true;
    }
}
