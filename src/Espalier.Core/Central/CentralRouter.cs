using System.Runtime.CompilerServices;

namespace Espalier.Core;

/// <summary>
/// Puts one network's joins to a <see cref="CentralAlgorithm"/>, one at a time so that each sees the branch of the one
/// before, and adds the paths that pass the check. The network goes on while an answer is awaited.
/// </summary>
internal sealed class CentralRouter
{
    /// <summary>How often a join is asked about, if the network keeps changing under the answers.</summary>
    private const int MostAsks = 3;

    private readonly ConditionalWeakTable<Tree, Dictionary<NodeId, PathRefusal>> refusals = [];
    private readonly PriorityQueue<Action, (Turn Turn, long Number)> waiting = new();
    private long enqueued;
    private bool isAwaiting;
    private bool isAsking;

    internal CentralRouter(Network network, CentralAlgorithm algorithm)
    {
        (Network, Algorithm) = (network, algorithm);
        Seed = network.Random.Next();
    }

    /// <summary>
    /// The algorithm has failed, or given something that is no path or tree. The words follow the algorithm's name.
    /// </summary>
    public event Action<string>? Faulted;

    /// <summary>A join was answered with a whole tree, on which other switches have moved.</summary>
    public event Action<Tree>? Replaced;

    private enum Turn
    {
        /// <summary>The algorithm hears what became of one answer before it is asked for the next.</summary>
        Notice,
        Question,

        /// <summary>A join on which the algorithm has failed before, and may hang again.</summary>
        FailedQuestion,
    }

    public Network Network { get; }

    public CentralAlgorithm Algorithm { get; }

    /// <summary>The algorithm's open trees, in the order of their streams' names.</summary>
    public IEnumerable<Tree> Trees => Network.Trees
        .Where(tree => !tree.Feed.HasEnded && Of(tree) == this).OrderBy(TreeCopy.NameOf, NetworkCopy.NameOrder);

    internal int Seed { get; }

    internal bool IsBusy => isAwaiting || waiting.Count > 0;

    /// <summary>A tree's router; null if its algorithm is not central.</summary>
    public static CentralRouter? Of(Tree tree) => (tree.AgentAt(tree.Feed.Source) as CentralAgent)?.Router;

    /// <summary>Why the algorithm last refused a switch; null if it has not, or has admitted it since.</summary>
    public PathRefusal? LastRefusal(Tree tree, NodeId member) =>
        refusals.GetOrCreateValue(tree).GetValueOrDefault(member);

    /// <summary>Asks which path a switch would get if other streams made room. It changes nothing.</summary>
    /// <param name="room">What is to count as free on a link.</param>
    /// <param name="proposed">Gets null if the path is not needed any more, or lacks more than room.</param>
    public void Propose(Tree tree, NodeId member, Func<LinkId, Rate> room, Action<PathProposal?> proposed)
    {
        bool IsNeeded() => !tree.Feed.HasEnded && tree.BranchAt(member) is null;
        PathProposal? Checked(PathAnswer answer) => IsNeeded()
            && Check(tree, member, answer, room) is (null or { Fault: PathFault.NoRoom }, var links)
                ? new PathProposal(answer, LinksAbove(tree, links[0]).Concat(links).ToHashSet())
                : null;

        Enqueue(tree, member, () =>
        {
            if (IsNeeded())
            {
                Ask(new PathQuestion(this, tree, member, room), answer => proposed(Checked(answer)));
            }
            else
            {
                proposed(null);
            }
        });
    }

    /// <summary>Admits a switch at once by an answer that was given earlier, if that passes the check now.</summary>
    public void JoinBy(Tree tree, NodeId member, PathAnswer answer)
    {
        var isOnTree = tree.BranchAt(member) is not null;
        if (isOnTree || Graft(tree, member, answer) is null)
        {
            tree.Join(member);
            Admit(tree, member);
            if (!isOnTree)
            {
                Tell(NoticeKind.Result, tree, member);
            }
        }
    }

    /// <summary>Asks which trees the algorithm would move, and offers each move that passes the check.</summary>
    /// <param name="move">Makes the move with <see cref="TreeEdits.Graft"/>, or leaves it for a later time.</param>
    /// <param name="done">Gets what is wrong with the other moves.</param>
    public void Reoptimise(Action<Tree, List<LinkId>> move, Action<List<PathRefusal>> done) =>
        Enqueue(Turn.Question, () =>
        {
            var shown = new NetworkCopy(this, joined: null, Network.Ledger.Free);
            Call(() => Algorithm.FindMoves(shown), failure => new MoveAnswer([], failure), answer =>
            {
                Report(answer.Failure);
                var refused = TreeMoves.Offer(shown, answer, move);
                refused.ForEach(refusal => Report(refusal.IsDefect ? refusal.Text : null));
                done(refused);
            });
        });

    /// <summary>Tells the algorithm that this network has no more questions.</summary>
    public void Close() => Enqueue(Turn.FailedQuestion, () => Call(() => Algorithm.Close(this), text => text, Report));

    internal void Leave(Tree tree, NodeId member)
    {
        tree.Prune(member);
        Tell(NoticeKind.Leave, tree, member);
    }

    internal void Join(Tree tree, NodeId member) => Join(tree, member, asks: 1);

    /// <returns>The links are valid if nothing is wrong, or only room is lacking.</returns>
    private static (PathRefusal? Refusal, List<LinkId> Links) Check(
        Tree tree, NodeId member, PathAnswer answer, Func<LinkId, Rate> room) => answer switch
        {
            { Failure: { } failure } => (new PathRefusal(PathFault.Failed, failure), []),
            { Tree: { } edges } when new TreeCheck(tree, member, edges, room) is var check =>
                (check.Refusal, check.Links),
            { Path: { } path } when new PathCheck(tree, member, path, room) is var check =>
                (check.Refusal, check.NewLinks),
            _ => (new PathRefusal(PathFault.Declined, "gave no path"), []),
        };

    private static IEnumerable<LinkId> LinksAbove(Tree tree, LinkId link)
    {
        for (var node = tree.Network.Topology.From(link); tree.BranchAt(node)!.Parent is { } up; node = up.Neighbour)
        {
            yield return up.Id.Reverse;
        }
    }

    private void Join(Tree tree, NodeId member, int asks)
    {
        if (!NeedsPath(tree, member))
        {
            return;
        }

        Enqueue(tree, member, () =>
        {
            if (NeedsPath(tree, member))
            {
                var question = new PathQuestion(this, tree, member, Network.Ledger.Free);
                Ask(question, answer => OnAnswer(tree, question, answer, asks));
            }
        });
    }

    private void OnAnswer(Tree tree, PathQuestion question, PathAnswer answer, int asks)
    {
        var member = question.Member;
        if (!NeedsPath(tree, member))
        {
            return;
        }

        if (Graft(tree, member, answer) is not { } refusal)
        {
            Admit(tree, member);
            Tell(NoticeKind.Result, tree, member);
        }
        else if (refusal.Fault is not (PathFault.Declined or PathFault.Failed) && asks < MostAsks
            && !question.ShowsTheSameAs(new PathQuestion(this, tree, member, Network.Ledger.Free)))
        {
            Join(tree, member, asks + 1);
        }
        else
        {
            refusals.GetOrCreateValue(tree)[member] = refusal;
            Report(refusal.IsDefect ? refusal.Text : null);
            tree.Answer(member, admitted: false);
            Tell(NoticeKind.Result, tree, member, refusal.Fault);
        }
    }

    /// <summary>Answers a join that has been withdrawn, or whose switch is on the tree by now.</summary>
    private bool NeedsPath(Tree tree, NodeId member)
    {
        if (!tree.AwaitsAnswer(member))
        {
            tree.Answer(member, admitted: false);
        }
        else if (tree.BranchAt(member) is not null)
        {
            Admit(tree, member);
        }

        return tree.IsJoining(member);
    }

    private PathRefusal? Graft(Tree tree, NodeId member, PathAnswer answer)
    {
        var (refusal, links) = Check(tree, member, answer, Network.Ledger.Free);
        if (refusal is null && tree.Graft(links))
        {
            Replaced?.Invoke(tree);
        }

        return refusal;
    }

    private void Admit(Tree tree, NodeId member)
    {
        refusals.GetOrCreateValue(tree).Remove(member);
        tree.Answer(member, admitted: true);
    }

    private void Tell(NoticeKind kind, Tree tree, NodeId member, PathFault? cause = null)
    {
        if (Algorithm.ListensTo(kind))
        {
            var notice = new Notice(this, kind, tree, member, cause);
            Enqueue(Turn.Notice, () => Call(() => Algorithm.Hear(notice), text => text, Report));
        }
    }

    private void Report(string? failure)
    {
        if (failure is not null)
        {
            Faulted?.Invoke(failure);
        }
    }

    private void Enqueue(Tree tree, NodeId member, Action ask) =>
        Enqueue(LastRefusal(tree, member)?.Fault == PathFault.Failed ? Turn.FailedQuestion : Turn.Question, ask);

    private void Enqueue(Turn turn, Action ask)
    {
        waiting.Enqueue(ask, (turn, enqueued++));
        AskNext();
    }

    // An answer that comes at once leads back here, and the outer loop goes on for it.
    private void AskNext()
    {
        if (isAsking)
        {
            return;
        }

        isAsking = true;
        while (!isAwaiting && waiting.TryDequeue(out var ask, out _))
        {
            ask();
        }

        isAsking = false;
    }

    private void Ask(PathQuestion question, Action<PathAnswer> answered) =>
        Call(() => Algorithm.FindPath(question), failure => new PathAnswer(Failure: failure), answered);

    /// <param name="failed">Makes an answer of the words for an exception.</param>
    private void Call<T>(Func<T> work, Func<string, T> failed, Action<T> answered)
    {
        isAwaiting = true;
        Network.CallOutside(new OutsideCall(Algorithm, () =>
        {
            T answer;
            try
            {
                answer = work();
            }
            catch (Exception failure)
            {
                answer = failed($"threw {failure.GetType().Name}: {failure.Message}");
            }

            return () =>
            {
                answered(answer);
                isAwaiting = false;
                AskNext();
            };
        }));
    }
}
