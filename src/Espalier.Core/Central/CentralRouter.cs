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

    private readonly Network network;
    private readonly CentralAlgorithm algorithm;
    private readonly ConditionalWeakTable<Tree, Dictionary<NodeId, PathRefusal>> refusals = [];

    // Joins on which the algorithm has failed before go last, so that its hangs hold the others up least.
    private readonly PriorityQueue<Action, (bool HasFailed, long Number)> waiting = new();
    private long enqueued;
    private bool isAwaiting;
    private bool isAsking;

    internal CentralRouter(Network network, CentralAlgorithm algorithm)
    {
        (this.network, this.algorithm) = (network, algorithm);
        Seed = network.Random.Next();
    }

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
            && new PathCheck(tree, member, answer, room) is { Refusal: null or { Fault: PathFault.NoRoom } } check
                ? new PathProposal(answer, LinksAbove(tree, check.NewLinks[0]).Concat(check.NewLinks).ToHashSet())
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
        if (tree.BranchAt(member) is not null || Graft(tree, member, answer) is null)
        {
            tree.Join(member);
            Admit(tree, member);
        }
    }

    internal void Join(Tree tree, NodeId member) => Join(tree, member, asks: 1);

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
                var question = new PathQuestion(this, tree, member, network.Ledger.Free);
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
        }
        else if (answer.Path is not null && asks < MostAsks
            && !question.ShowsTheSameAs(new PathQuestion(this, tree, member, network.Ledger.Free)))
        {
            Join(tree, member, asks + 1);
        }
        else
        {
            refusals.GetOrCreateValue(tree)[member] = refusal;
            tree.Answer(member, admitted: false);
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
        var check = new PathCheck(tree, member, answer, network.Ledger.Free);
        if (check.Refusal is null)
        {
            tree.Graft(check.NewLinks);
        }

        return check.Refusal;
    }

    private void Admit(Tree tree, NodeId member)
    {
        refusals.GetOrCreateValue(tree).Remove(member);
        tree.Answer(member, admitted: true);
    }

    private void Enqueue(Tree tree, NodeId member, Action ask)
    {
        waiting.Enqueue(ask, (LastRefusal(tree, member)?.Fault == PathFault.Failed, enqueued++));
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

    private void Ask(PathQuestion question, Action<PathAnswer> answered)
    {
        isAwaiting = true;
        network.CallOutside(new OutsideCall(algorithm, () =>
        {
            var answer = AnswerTo(question);
            return () =>
            {
                answered(answer);
                isAwaiting = false;
                AskNext();
            };
        }));
    }

    private PathAnswer AnswerTo(PathQuestion question)
    {
        try
        {
            return algorithm.FindPath(question);
        }
        catch (Exception failure)
        {
            return new PathAnswer(Failure: $"threw {failure.GetType().Name}: {failure.Message}");
        }
    }
}
