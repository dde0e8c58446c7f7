using Espalier.Core;
using static Espalier.Simulation.MulticastMeasures;

namespace Espalier.Simulation;

/// <summary>Plays one trial to one algorithm, and measures from the end of the warm-up.</summary>
internal sealed class MulticastRun
{
    private const int EventsBetweenReports = 256;

    private readonly Network network;
    private readonly MulticastTrial trial;
    private readonly MulticastAlgorithm algorithm;
    private readonly List<Tree> trees;
    private readonly CentralRouter? router;
    private readonly Viewership viewership;
    private readonly JoinCounts counts = new();
    private readonly TreeAverages treeAverages;
    private readonly LinkAverages linkAverages;

    /// <summary>The joins that have yet to be recorded, the first of which has no answer.</summary>
    private readonly Queue<Visit> unrecorded = [];
    private readonly TimeSpan start;
    private TimeSpan now;
    private TimeSpan? nextMove;

    /// <summary>Null until measuring begins.</summary>
    private SentMessages? sent;
    private int earlierPathChanges;
    private int movesRefused;

    /// <param name="faulted">Gets the words for each fault of a plug-in, those of the warm-up too.</param>
    public MulticastRun(Network network, MulticastTrial trial, MulticastAlgorithm algorithm, Action<string> faulted)
    {
        (this.network, this.trial, this.algorithm) = (network, trial, algorithm);
        trees = network.OpenWarm(trial.Trace.Feeds(), algorithm);
        start = network.Now;
        (network.Survey.Nodes, network.Survey.Background, network.Survey.Zero) = (trial.Nodes, trial.Background, start);
        router = CentralRouter.Of(trees[0]);
        router?.Faulted += faulted;
        nextMove = router?.Algorithm.MovePeriod;
        viewership = new Viewership(network, trees);
        viewership.Answered += OnAnswered;
        viewership.Dropped += visit => Count(visit, counts.OnDropped);
        (treeAverages, linkAverages) = (new TreeAverages(network, trees, viewership), new LinkAverages(network));
    }

    /// <summary>Gets each join in turn, with its path; null if none is wanted.</summary>
    public Action<Visit>? Record { get; init; }

    public IEnumerable<LinkRecord> Links => linkAverages.Records;

    /// <summary>An algorithm with no protocol has no figures for one, since zeros would show it as the best.</summary>
    public IEnumerable<(Measure, double)> Figures =>
    [
        .. counts.Figures,
        .. treeAverages.Figures,
        .. linkAverages.Figures,
        (Reroutes, treeAverages.PathChanges - earlierPathChanges),
        (MovesRefused, nextMove is null ? double.NaN : movesRefused),
        .. algorithm is CentralAlgorithm or OracleAlgorithm ? [] : OfProtocol,
    ];

    private (Measure, double)[] OfProtocol =>
    [
        (Messages, sent!.Count / counts.Played),
        (Bytes, sent.Bytes / counts.Played),
        (AddedMessages, sent.Additions / counts.Played),
        (TableMessages, network.TableCost.Messages / counts.Played),
        (SetupTime, counts.MeanSetupMilliseconds),
    ];

    private TimeSpan WarmUp => trial.Trace.WarmUp;

    /// <param name="advanced">Gets the share of the run that has been played since it was last called.</param>
    public void Play(Action<double> advanced, CancellationToken stop)
    {
        var (events, failures) = (trial.Trace.Events, new Queue<LinkEvent>(trial.Failures));
        foreach (var batch in events.Chunk(EventsBetweenReports))
        {
            foreach (var change in batch)
            {
                PlayFailures(failures, change.Time, stop);
                AdvanceTo(change.Time, stop);
                Apply(change);
            }

            advanced((double)batch.Length / events.Count);
        }

        PlayFailures(failures, TimeSpan.MaxValue, stop);
        do
        {
            viewership.Act();
            network.AwaitAnswers();
        }
        while (viewership.IsDue);

        Sample(trial.Trace.HasChurn && now > WarmUp ? 0 : 1);
        unrecorded.ToList().ForEach(Record ?? (_ => { }));
        router?.Close();
    }

    private void Apply(MembershipEvent change)
    {
        if (!change.Joins)
        {
            viewership.Leave(change);
            return;
        }

        var visit = new Visit(change);
        Count(visit, counts.OnJoined);
        if (Record is not null)
        {
            unrecorded.Enqueue(visit);
        }

        if (trial.CanEverReach(change))
        {
            viewership.Join(visit);
        }
        else
        {
            (visit.Verdict, visit.Cause) = (Verdict.Refused, Cause.Unreachable);
            OnAnswered(visit);
        }
    }

    private void PlayFailures(Queue<LinkEvent> failures, TimeSpan until, CancellationToken stop)
    {
        while (failures.TryPeek(out var next) && next.Time <= until)
        {
            AdvanceTo(failures.Dequeue().Time, stop);
            network.SetLink(next.Link, next.IsUp);
            linkAverages.OnFailedOrMended(next.Link);

            // Those who are cut off ask again once the branches behind the link have given their room back.
            if (!next.IsUp)
            {
                network.Finish();
            }
        }
    }

    private void AdvanceTo(TimeSpan time, CancellationToken stop)
    {
        stop.ThrowIfCancellationRequested();
        for (; nextMove <= time; nextMove += router.Algorithm.MovePeriod)
        {
            stop.ThrowIfCancellationRequested();
            Pass(nextMove!.Value);
            router!.Reoptimise(
                (moved, links) => moved.Graft(links),
                refused => movesRefused += refused.Count(each => sent is not null && !each.IsDefect));
        }

        Pass(time);
    }

    /// <summary>
    /// Runs the agents up to a time. What they have made by then counts for all the time since the last.
    /// </summary>
    private void Pass(TimeSpan time)
    {
        if (sent is null && time >= WarmUp)
        {
            Run(WarmUp);
            Sample(0);
            (now, earlierPathChanges) = (WarmUp, treeAverages.PathChanges);
            sent = new SentMessages(network, algorithm);
        }

        Run(time);
        if (sent is not null)
        {
            Sample(trial.Trace.HasChurn ? (time - now).TotalSeconds : 0);
        }

        now = time;
    }

    private void Run(TimeSpan time)
    {
        viewership.Act();
        while (network.NextDue is { } due && due <= start + time)
        {
            network.RunUntil(due);
            viewership.Act();
        }

        network.RunUntil(start + time);
    }

    private void Sample(double weight)
    {
        // The trees are looked at even when they count for nothing, to find the members who have moved.
        treeAverages.Sample(weight, viewership.Delivered);
        if (weight > 0)
        {
            linkAverages.Sample(weight);
        }
    }

    private void Count(Visit visit, Action count)
    {
        if (visit.Join.Time >= WarmUp)
        {
            count();
        }
    }

    private void OnAnswered(Visit visit)
    {
        Count(visit, () => counts.OnAnswered(visit));
        if (Record is not null && visit.Verdict == Verdict.Admitted)
        {
            visit.Path = trees[visit.Join.Channel].PathTo(visit.Join.Node);
        }

        while (unrecorded.TryPeek(out var first) && first.Verdict is not null)
        {
            Record!(unrecorded.Dequeue());
        }
    }
}
