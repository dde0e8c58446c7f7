using Espalier.Core;

namespace Espalier.Simulation;

/// <summary>
/// One algorithm's run of a <see cref="ProtectionExperiment"/>, with the controller's own detours and repairs. Each
/// event is dealt with whole before the next, as at instant pace.
/// </summary>
internal sealed class ProtectionRun
{
    private readonly Network network;
    private readonly MembershipTrace trace;
    private readonly DetourTable detours;
    private readonly List<(Tree Tree, ProtectedRoute Route)> channels;
    private readonly bool isProtected;

    /// <summary>The joins whose node is in the same part of the network as their source.</summary>
    private readonly HashSet<int> reachable;

    /// <summary>The numbers of the viewers who have been admitted at each switch.</summary>
    private readonly Dictionary<(Tree, NodeId), HashSet<int>> viewers = [];
    private (double Joins, double Admitted, double Apart) admission;
    private (double Members, double Protected, double Trees, double Backup) samples;
    private (double Struck, double Kept, double Dropped) outages;

    /// <param name="faulted">Gets the words for each fault of a plug-in.</param>
    public ProtectionRun(
        Network network, MembershipTrace trace, MulticastAlgorithm algorithm, bool isProtected, Action<string> faulted)
    {
        (this.network, this.trace, this.isProtected, detours) = (network, trace, isProtected, new DetourTable(network));
        channels = network.OpenWarm(trace.Feeds(), algorithm).ConvertAll(tree => (tree, new ProtectedRoute(tree)));
        reachable =
        [
            .. from change in trace.Events
               where network.Routes.AreConnected(trace.Channels[change.Channel].Source, change.Node)
               select change.Viewer,
        ];
        CentralRouter.Of(channels[0].Tree)?.Faulted += faulted;
    }

    public (Measure, double)[] Play(List<LinkEvent> linkEvents, CancellationToken stop)
    {
        var pending = new Queue<LinkEvent>(linkEvents);
        foreach (var change in trace.Events)
        {
            stop.ThrowIfCancellationRequested();
            while (pending.TryPeek(out var next) && next.Time <= change.Time)
            {
                Apply(pending.Dequeue());
            }

            Apply(change);
        }

        CentralRouter.Of(channels[0].Tree)?.Close();
        return
        [
            (MulticastMeasures.Success, 100 * admission.Admitted / admission.Joins),
            (MulticastMeasures.Unreachable, 100 * admission.Apart / (admission.Joins + admission.Apart)),
            (ProtectionExperiment.Protected, 100 * samples.Protected / samples.Members),
            (ProtectionExperiment.Backup, 100 * samples.Backup / samples.Trees),
            (ProtectionExperiment.Kept, 100 * outages.Kept / outages.Struck),
            (ProtectionExperiment.Dropped, 100 * outages.Dropped / outages.Struck),
        ];
    }

    private void Apply(MembershipEvent change)
    {
        var tree = channels[change.Channel].Tree;
        var isMeasured = change.Joins && change.Time >= trace.WarmUp;
        if (!reachable.Contains(change.Viewer))
        {
            admission.Apart += isMeasured ? 1 : 0;
            return;
        }

        if (isMeasured)
        {
            Sample();
        }

        if (!tree.IsMember(change.Node))
        {
            viewers[(tree, change.Node)] = [];
        }

        var watching = viewers[(tree, change.Node)];
        if (change.Joins)
        {
            watching.Add(change.Viewer);
            tree.Join(change.Node);
        }
        else if (watching.Remove(change.Viewer) && watching.Count == 0)
        {
            tree.Leave(change.Node);
        }

        network.AwaitAnswers();
        admission.Joins += isMeasured ? 1 : 0;
        admission.Admitted += isMeasured && tree.IsMember(change.Node) ? 1 : 0;
        Protect(channel => channel.Tree == tree || (!change.Joins && !channel.Route.IsComplete));
    }

    private void Apply(LinkEvent change)
    {
        if (change.IsUp)
        {
            network.SetLink(change.Link, up: true);
            network.AwaitAnswers();
        }
        else
        {
            Fail(change.Link, isMeasured: change.Time >= trace.WarmUp);
        }

        Protect(_ => true);
    }

    private void Fail(LinkId link, bool isMeasured)
    {
        var struck = (
            from channel in channels
            from member in channel.Tree.Members
            from edge in channel.Tree.PathTo(member)
            where edge == link || edge == link.Reverse
            select (channel.Tree, channel.Route, Member: member, IsCovered: channel.Route.Covers(edge, member)))
                .ToList();
        network.SetLink(link, up: false);
        var onDetours = detours.Fail(link);
        network.AwaitAnswers();
        foreach (var batch in struck.GroupBy(each => each.Route.Active is null).OrderBy(batch => batch.Key))
        {
            batch.ToList().ForEach(each => each.Tree.Join(each.Member));
            network.AwaitAnswers();
            foreach (var members in batch.Where(_ => !batch.Key).GroupBy(each => each.Tree, each => each.Member))
            {
                DetourRepair.Complete(members.Key, [.. members]);
            }

            onDetours.ForEach(detours.Release);
            network.AwaitAnswers();
        }

        if (!isMeasured)
        {
            return;
        }

        outages.Struck += struck.Count;
        outages.Kept += struck.Count(each => each.IsCovered && each.Tree.IsMember(each.Member));
        outages.Dropped += struck.Count(each => !each.Tree.IsMember(each.Member));
    }

    private void Protect(Predicate<(Tree Tree, ProtectedRoute Route)> isDue)
    {
        if (isProtected)
        {
            channels.FindAll(isDue).ForEach(channel => detours.Protect(channel.Route, channel.Tree, priority: 0));
        }
    }

    private void Sample()
    {
        foreach (var (tree, route) in channels)
        {
            samples.Members += tree.Members.Count();
            samples.Protected += tree.Members.Count(member =>
                isProtected
                    && (route.IsComplete || tree.PathTo(member).TrueForAll(link => route.Covers(link, member))));
            samples.Trees += tree.Edges.Count() * tree.Feed.Rate.Megabits;
        }

        samples.Backup += network.Topology.Links.Sum(
            link => (detours.HeldOn(link) + detours.HeldOn(link.Reverse)).Megabits);
    }
}
