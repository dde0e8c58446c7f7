using Espalier.Control.Agents;
using Espalier.Control.Planning.Admission;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Planning;

/// <summary>
/// Moves trees as a central algorithm wants: when it is asked, once in its period, and when it answers a join with a
/// whole tree. The algorithm knows the links' delays, and not the waits at the ports, so those are checked here.
/// </summary>
internal sealed class CentralMoves(
    Timers timers,
    EventReporter events,
    AgentRunner agents,
    PlanChanges changes,
    AdmissionControl admission,
    InterfaceStateMachine interfaces,
    DelayBounds bounds,
    StreamDiversity diversity)
{
    /// <summary>An edit to a file may give it a period.</summary>
    private static readonly TimeSpan WithoutPeriod = TimeSpan.FromSeconds(10);

    private readonly HashSet<CentralRouter> followed = [];

    public void OnBranchChanged(Tree tree, NodeId _)
    {
        if (tree.Algorithm is CentralAlgorithm && CentralRouter.Of(tree) is { } router && followed.Add(router))
        {
            router.Replaced += OnReplaced;
            AskLater(router);
        }
    }

    private void AskLater(CentralRouter router) => timers.After(router.Algorithm.MovePeriod ?? WithoutPeriod, () =>
    {
        if (!router.Trees.Any())
        {
            router.Replaced -= OnReplaced;
            followed.Remove(router);
        }
        else if (router.Algorithm.MovePeriod is null || agents.AreTreesInFlux)
        {
            AskLater(router);
        }
        else
        {
            router.Reoptimise(Move, refused =>
            {
                if (refused is [var first, ..])
                {
                    events.WarnOnce(null, $"{router.Algorithm.Name} {first.Text}");
                }

                AskLater(router);
            });
        }
    });

    /// <summary>A tree that cannot move now stays as it is, and the algorithm sees that the next time.</summary>
    private void Move(Tree tree, List<LinkId> links)
    {
        if (!agents.IsDraining && !admission.IsPaused
            && MulticastStream.Reserving(tree.Feed) is { IsClosed: false, Phase: null } stream
            && diversity.StaysApart(stream, links) && !bounds.LateOn(stream, links).Any())
        {
            var detail = $"The tree of {stream} has moved, as {tree.Algorithm.Name} wants";
            events.Report(new EngineEvent(EventKind.TreeMoved, null, detail)
            {
                Group = stream.Group.Address,
                Channel = stream.Channel?.Name,
            });
            tree.Graft(links);
            changes.Of(stream).IsPlannedMove = true;
        }
    }

    private void OnReplaced(Tree tree)
    {
        if (MulticastStream.Reserving(tree.Feed) is { IsClosed: false } stream)
        {
            changes.Of(stream).IsPlannedMove = true;
            interfaces.Requeue([.. bounds.LateOn(stream, tree.Edges)], Reason.Delay);
        }
    }
}
