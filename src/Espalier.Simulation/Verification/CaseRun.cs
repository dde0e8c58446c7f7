using Espalier.Core;

namespace Espalier.Simulation;

/// <summary>A line of a trace: something that happened, in words, or a message that was sent.</summary>
public readonly record struct TraceEntry(TimeSpan Time, string? Text, Transmission? Sent = null);

/// <summary>Plays one case to an algorithm, until its end or until something is wrong.</summary>
public sealed class CaseRun
{
    /// <summary>Agents that send more than this between two steps are taken never to stop.</summary>
    private const int MostMessages = 50_000;

    private static readonly TimeSpan LongestSearch = TimeSpan.FromMinutes(10);

    private readonly Algorithm algorithm;
    private readonly Network network;
    private readonly Dictionary<int, NodeId> nodes;
    private readonly Dictionary<int, LinkId> links;
    private readonly Dictionary<int, Tree> trees = [];
    private readonly Dictionary<int, Connection> calls = [];
    private readonly Dictionary<object, string> names = [];
    private readonly HashSet<(Tree Tree, NodeId Node)> wanted = [];
    private readonly List<TraceEntry> trace = [];
    private readonly CentralRouter? router;
    private string? fault;
    private int sentInStep;

    internal CaseRun(Algorithm algorithm, TestCase test)
    {
        this.algorithm = algorithm;
        nodes = test.Switches.ToDictionary(number => number, _ => Topology.AddNode($"s{Topology.NodeCount + 1}"));
        links = test.Links.ToDictionary(
            link => link.Number, link => Topology.AddLink(nodes[link.From], nodes[link.To], link.Figures));
        network = new Network(Topology, test.Seed);
        network.Sent += OnSent;
        network.Decided += OnDecided;
        network.CallChanged += OnCallChanged;
        try
        {
            router = algorithm is CentralAlgorithm && nodes.Count > 0
                ? ((CentralAgent)network.AgentAt(new NodeId(0), algorithm)).Router
                : null;
            router?.Faulted += text => fault ??= text;
            Play(test.Steps);
        }
        catch (ViolationException violation)
        {
            Problem = violation.Message;
        }
        catch (Exception failure)
        {
            (Problem, Exception) = ($"An agent threw {failure.GetType().Name}: {failure.Message}", failure);
        }
    }

    public Topology Topology { get; } = new();

    public IReadOnlyList<TraceEntry> Trace => trace;

    /// <summary>What is wrong, as a sentence; null if nothing is.</summary>
    public string? Problem { get; }

    /// <summary>What an agent threw, if that is the problem.</summary>
    public Exception? Exception { get; }

    /// <summary>The joins that were admitted, or the requests of calls that left no share missing.</summary>
    public int Admitted { get; private set; }

    /// <summary>How many of the case's steps were begun.</summary>
    internal int StepsTaken { get; private set; }

    private void Play(ImmutableArray<Step> steps)
    {
        foreach (var step in steps)
        {
            (StepsTaken, sentInStep) = (StepsTaken + 1, 0);
            Take(step);
            network.RunUntil(network.Now + step.Pause);
            Reoptimise();
        }

        SettleAndCheck();
        trees.Keys.ToList().ForEach(channel => Take(new Step(StepKind.Close, channel)));
        calls.Keys.ToList().ForEach(call => Take(new Step(StepKind.Release, call)));
        SettleAndCheck();
        if (calls.Values.FirstOrDefault(call => !call.Paths.IsEmpty) is { } kept)
        {
            throw new ViolationException($"{names[kept]} has been released, and still has a path.");
        }
    }

    private void Take(Step step)
    {
        var at = step.Switches.Select(number => nodes[number]).ToList();
        switch (step.Kind)
        {
            case StepKind.Open or StepKind.Call:
                Open(step, at);
                break;
            case StepKind.Join when trees.TryGetValue(step.Subject, out var tree):
                Note($"{Topology.Name(at[0])} joins {names[tree]}");
                wanted.Add((tree, at[0]));
                tree.Join(at[0]);
                break;
            case StepKind.Leave when trees.TryGetValue(step.Subject, out var tree):
                Note($"{Topology.Name(at[0])} leaves {names[tree]}");
                wanted.Remove((tree, at[0]));
                tree.Leave(at[0]);
                break;
            case StepKind.Close when trees.Remove(step.Subject, out var tree):
                Note($"{names[tree]} ends");
                wanted.RemoveWhere(member => member.Tree == tree);
                tree.Close();
                break;
            case StepKind.Place when calls.TryGetValue(step.Subject, out var call):
                Note($"{names[call]} asks for the shares {Listed(step.Shares)}");
                call.Place(step.Shares);
                break;
            case StepKind.Release when calls.TryGetValue(step.Subject, out var call):
                Note($"{names[call]} releases the shares {Listed(step.Shares)}");
                call.Release(step.Shares);
                break;
            case StepKind.Toggle when links.TryGetValue(step.Subject, out var link):
                Note($"link {(link.Index / 2) + 1} {(Topology.IsUp(link) ? "fails" : "comes back")}");
                network.SetLink(link, !Topology.IsUp(link));
                break;
            case StepKind.Settle:
                SettleAndCheck();
                break;
        }

        static string Listed(Shares shares) => $"{shares.Numbers.First() + 1} to {shares.Numbers.Last() + 1}";
    }

    private void Open(Step step, List<NodeId> at)
    {
        var name = $"{(step.Kind == StepKind.Open ? "channel" : "call")} {names.Count + 1}";
        Note($"{name} opens from {string.Join(" to ", at.Select(Topology.Name))}, at {step.Rate}"
            + (step.Bound.Limit is null ? "" : $", within {step.Bound}"));
        if (algorithm is MulticastAlgorithm multicast)
        {
            var feed = new Feed(at[0], step.Rate, step.Bound) { Group = IpAddress.FromV4(0xEF01_0101 + step.Group) };
            names[trees[step.Subject] = network.Open(feed, multicast)] = name;
        }
        else
        {
            var call = network.Open(new Call(at[0], at[1], step.Rate, step.Bound), (UnicastAlgorithm)algorithm);
            names[calls[step.Subject] = call] = name;
            call.Place(Shares.All);
        }
    }

    private void SettleAndCheck()
    {
        var limit = network.Now + LongestSearch;
        network.RunUntil(network.Now);
        while (!network.IsQuiet && network.NextDue is { } due && due < limit)
        {
            network.RunUntil(due);
        }

        var lost = wanted.Where(each => !each.Tree.IsMember(each.Node)).Select(each =>
            $"{Topology.Name(each.Node)} is no member of {names[each.Tree]}, and was neither refused nor cut off.");
        if (InvariantCheck.Violations(network, calls.Values).Concat(lost).FirstOrDefault() is { } violation)
        {
            throw new ViolationException(violation);
        }
    }

    private void Note(string text) => trace.Add(new TraceEntry(network.Now, text));

    /// <summary>A central algorithm that moves trees is asked after every step, whatever its period.</summary>
    private void Reoptimise()
    {
        if (router?.Algorithm.MovePeriod is not null)
        {
            router.Reoptimise(
                (moved, links) => moved.Graft(links),
                refused => fault ??= refused.Find(each => each.Fault != PathFault.NoRoom)?.Text);
        }

        if (fault is not null)
        {
            throw new ViolationException($"It {fault}.");
        }
    }

    private void OnSent(Transmission sent)
    {
        trace.Add(new TraceEntry(sent.Time, null, sent));
        if (++sentInStep > MostMessages)
        {
            throw new ViolationException($"The agents have sent {MostMessages:N0} messages, and do not stop.");
        }
    }

    private void OnDecided(Outcome outcome)
    {
        var (tree, member) = (outcome.Tree, outcome.Member);
        var what = outcome.Verdict switch
        {
            Verdict.Admitted => "is admitted to",
            Verdict.Refused => "is refused",
            Verdict.Withdrawn => "has its answer, but has left",
            _ => "is cut off from",
        };
        Note($"{Topology.Name(member)} {what} {names[tree]}");
        Admitted += outcome.Verdict == Verdict.Admitted ? 1 : 0;
        wanted.RemoveWhere(each => each == (tree, member) && outcome.Verdict != Verdict.Admitted);

        // Its path was turned down, or it would have broken an invariant.
        if (outcome.Verdict == Verdict.Refused
            && CentralRouter.Of(tree)?.LastRefusal(tree, member) is { Fault: not PathFault.Declined } refusal)
        {
            throw new ViolationException($"It {refusal.Text}.");
        }
    }

    private void OnCallChanged(Connection call)
    {
        Note($"{names[call]} has paths for {Shares.Whole - call.Missing.Count} of its {Shares.Whole} shares");
        Admitted += call.Missing.IsEmpty ? 1 : 0;
    }

    private sealed class ViolationException(string message) : Exception(message);
}
