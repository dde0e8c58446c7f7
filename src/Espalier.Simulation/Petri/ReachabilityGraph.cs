using System.Runtime.InteropServices;

namespace Espalier.Simulation.Petri;

/// <summary>
/// Every marking that a net can reach, and the rates between the tangible ones. A vanishing marking, in which an
/// immediate transition can fire, takes no time: it keeps its number, but nothing leads to it or from it.
/// </summary>
internal sealed class ReachabilityGraph
{
    private readonly PetriNet net;
    private readonly Dictionary<Marking, int> numbers = [];
    private readonly List<(int State, Transition? By)> origins = [];

    /// <summary>For each vanishing state, the states that lead to it.</summary>
    private readonly Dictionary<int, HashSet<int>> vanishing = [];

    public ReachabilityGraph(PetriNet net, int maxStates)
    {
        this.net = net;
        Number(net.Initial, from: -1, by: null);
        for (var state = 0; state < Markings.Count; state++)
        {
            Explore(state);
            if (Markings.Count > maxStates)
            {
                throw TooLarge(maxStates);
            }
        }

        RemoveVanishing();
    }

    public List<Marking> Markings { get; } = [];

    /// <summary>For each state, the rate to each other state.</summary>
    public List<Dictionary<int, double>> Rates { get; } = [];

    public bool IsTangible(int state) => !vanishing.ContainsKey(state);

    private int Number(Marking marking, int from, Transition? by)
    {
        if (numbers.TryAdd(marking, Markings.Count))
        {
            Markings.Add(marking);
            Rates.Add([]);
            origins.Add((from, by));
        }

        return numbers[marking];
    }

    private void Explore(int state)
    {
        if (Fire(state, immediate: true))
        {
            vanishing[state] = [];
        }
        else if (!Fire(state, immediate: false))
        {
            throw new PetriNetException($"the net deadlocks: nothing can fire in {net.Describe(Markings[state])}");
        }
    }

    private bool Fire(int state, bool immediate)
    {
        var (marking, any) = (Markings[state], false);
        foreach (var transition in net.Transitions)
        {
            if (transition.IsImmediate == immediate && transition.WeightIn(marking) is > 0 and var weight)
            {
                any = true;
                Add(state, Number(marking.After(transition), state, transition), weight);
            }
        }

        return any;
    }

    /// <summary>A step back to the same state changes neither where the net goes next nor how long it stays.</summary>
    private void Add(int from, int to, double rate)
    {
        if (from != to)
        {
            CollectionsMarshal.GetValueRefOrAddDefault(Rates[from], to, out _) += rate;
        }
    }

    /// <summary>Shares what enters each vanishing state among its exits. Loops shrink until they drop out.</summary>
    private void RemoveVanishing()
    {
        for (var state = 0; state < Rates.Count; state++)
        {
            NoteAsEntrance(state, Rates[state].Keys);
        }

        foreach (var (state, entrances) in vanishing)
        {
            var exits = Rates[state];
            var total = exits.Values.Sum();
            if (total == 0)
            {
                throw new PetriNetException(
                    $"immediate transitions fire for ever, and no time passes, from {net.Describe(Markings[state])}");
            }

            foreach (var from in entrances)
            {
                if (Rates[from].Remove(state, out var entering))
                {
                    foreach (var (to, weight) in exits)
                    {
                        Add(from, to, entering * weight / total);
                    }

                    NoteAsEntrance(from, exits.Keys);
                }
            }

            exits.Clear();
        }
    }

    private void NoteAsEntrance(int from, IEnumerable<int> targets)
    {
        foreach (var to in targets)
        {
            vanishing.GetValueOrDefault(to)?.Add(from);
        }
    }

    /// <summary>
    /// Firings that only add tokens can be repeated for ever, unless a guard or an immediate transition stops them.
    /// That cannot be decided in general, so they are looked for only once the limit has been passed.
    /// </summary>
    private PetriNetException TooLarge(int maxStates)
    {
        var last = Markings[^1];
        for (var step = origins[^1]; step.By is { Guard: null }; step = origins[step.State])
        {
            var earlier = Markings[step.State];
            if (net.Places.All(place => last[place] >= earlier[place]))
            {
                var growing = net.Places.First(place => last[place] > earlier[place]);
                return new PetriNetException(
                    $"the net looks unbounded: place {growing.Name} was still growing after {maxStates:N0} states");
            }
        }

        return new PetriNetException($"the net has more than {maxStates:N0} states");
    }
}
