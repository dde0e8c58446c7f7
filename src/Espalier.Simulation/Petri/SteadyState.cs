namespace Espalier.Simulation.Petri;

/// <summary>The share of time that a net spends in each marking, in the long run.</summary>
public sealed class SteadyState
{
    private readonly Marking[] markings;
    private readonly double[] probabilities;

    /// <exception cref="PetriNetException">There is no one steady state, or too many states.</exception>
    public SteadyState(PetriNet net, int maxStates = 1_000_000)
    {
        var graph = new ReachabilityGraph(net, maxStates);
        var recurrent = RecurrentStates(net, graph);
        var position = recurrent.Index().ToDictionary(state => state.Item, state => state.Index);
        markings = [.. recurrent.Select(state => graph.Markings[state])];
        probabilities = MarkovChain.Solve(
        [
            .. recurrent.Select(state => graph.Rates[state].Select(rate => (position[rate.Key], rate.Value)).ToArray()),
        ]);
    }

    /// <summary>The tangible markings to which the net keeps returning.</summary>
    public int StateCount => markings.Length;

    public double MeanTokens(Place place) => Mean(marking => marking[place]);

    public double Probability(Func<Marking, bool> holds) => Mean(marking => holds(marking) ? 1 : 0);

    private double Mean(Func<Marking, double> reward) =>
        markings.Select((marking, state) => reward(marking) * probabilities[state]).Sum();

    /// <summary>
    /// The one set of states that the net never leaves. Those before it have no share of the long run.
    /// </summary>
    private static List<int> RecurrentStates(PetriNet net, ReachabilityGraph graph)
    {
        var tangible = Enumerable.Range(0, graph.Markings.Count).Where(graph.IsTangible).ToList();
        var entrances = tangible.SelectMany(from => graph.Rates[from].Keys.Select(to => (from, to)))
            .ToLookup(step => step.to, step => step.from);

        // Of searches along reversed edges, the last that finds a new state starts in a closed class.
        HashSet<int> seen = [];
        var inside = tangible.FindAll(state => Reach(state, to => entrances[to], seen))[^1];

        HashSet<int> leadThere = [];
        Reach(inside, to => entrances[to], leadThere);
        if (leadThere.Count < tangible.Count)
        {
            var other = tangible.First(state => !leadThere.Contains(state));
            throw new PetriNetException(
                "the net has more than one steady state: nothing leads from "
                + $"{net.Describe(graph.Markings[other])} to {net.Describe(graph.Markings[inside])} or back");
        }

        HashSet<int> recurrent = [];
        Reach(inside, from => graph.Rates[from].Keys, recurrent);
        return [.. recurrent.Order()];
    }

    /// <summary>Adds all that a state reaches. Says whether the state itself was new.</summary>
    private static bool Reach(int start, Func<int, IEnumerable<int>> neighbours, HashSet<int> seen)
    {
        if (!seen.Add(start))
        {
            return false;
        }

        Stack<int> open = new([start]);
        while (open.TryPop(out var state))
        {
            foreach (var next in neighbours(state).Where(seen.Add))
            {
                open.Push(next);
            }
        }

        return true;
    }
}
