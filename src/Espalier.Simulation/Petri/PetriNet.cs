using System.Runtime.InteropServices;

namespace Espalier.Simulation.Petri;

/// <summary>A place of a net. Its index is its position in a marking.</summary>
public sealed record Place(string Name, int Index, int InitialTokens);

/// <summary>The tokens in every place.</summary>
public readonly struct Marking(int[] tokens) : IEquatable<Marking>
{
    private readonly int[] tokens = tokens;

    public int this[Place place] => tokens[place.Index];

    public static bool operator ==(Marking a, Marking b) => a.Equals(b);

    public static bool operator !=(Marking a, Marking b) => !a.Equals(b);

    public Marking After(Transition transition)
    {
        int[] next = [.. tokens];
        foreach (var place in transition.Takes)
        {
            next[place.Index]--;
        }

        foreach (var place in transition.Gives)
        {
            next[place.Index]++;
        }

        return new Marking(next);
    }

    public bool Equals(Marking other) => tokens.AsSpan().SequenceEqual(other.tokens);

    public override bool Equals(object? obj) => obj is Marking other && Equals(other);

    public override int GetHashCode()
    {
        var hash = default(HashCode);
        hash.AddBytes(MemoryMarshal.AsBytes(tokens.AsSpan()));
        return hash.ToHashCode();
    }
}

/// <summary>A transition. A place that is listed twice has an arc of multiplicity two.</summary>
/// <param name="Weight">The rate of a timed transition, or the relative chance of an immediate one.</param>
public sealed record Transition(
    string Name,
    bool IsImmediate,
    Func<Marking, double> Weight,
    ImmutableArray<Place> Takes,
    ImmutableArray<Place> Gives,
    Func<Marking, bool>? Guard)
{
    /// <summary>Its weight in the marking; zero where it cannot fire.</summary>
    public double WeightIn(Marking marking)
    {
        foreach (var place in Takes)
        {
            if (marking[place] < Takes.AsSpan().Count(place))
            {
                return 0;
            }
        }

        var weight = Guard?.Invoke(marking) == false ? 0 : Weight(marking);
        return double.IsFinite(weight) && weight >= 0
            ? weight
            : throw new PetriNetException($"transition {Name} has the rate or weight {weight}");
    }
}

/// <summary>
/// A generalised stochastic Petri net. Timed transitions fire after exponential delays, and only while no immediate
/// one can.
/// </summary>
public sealed class PetriNet
{
    private readonly List<Place> places = [];
    private readonly List<Transition> transitions = [];

    public IReadOnlyList<Place> Places => places;

    public IReadOnlyList<Transition> Transitions => transitions;

    public Marking Initial => new([.. places.Select(place => place.InitialTokens)]);

    public Place AddPlace(string name, int tokens = 0)
    {
        places.Add(new Place(name, places.Count, tokens));
        return places[^1];
    }

    public void AddTimed(string name, double rate, Place[] takes, Place[] gives, Func<Marking, bool>? guard = null) =>
        transitions.Add(new Transition(name, IsImmediate: false, _ => rate, [.. takes], [.. gives], guard));

    /// <summary>Adds a timed transition whose rate depends on the marking, as that of several servers does.</summary>
    public void AddTimed(string name, Func<Marking, double> rate, Place[] takes, Place[] gives) =>
        transitions.Add(new Transition(name, IsImmediate: false, rate, [.. takes], [.. gives], Guard: null));

    public void AddImmediate(
        string name, double weight, Place[] takes, Place[] gives, Func<Marking, bool>? guard = null) =>
        transitions.Add(new Transition(name, IsImmediate: true, _ => weight, [.. takes], [.. gives], guard));

    /// <summary>Names the places that hold tokens, for an error.</summary>
    public string Describe(Marking marking) =>
        $"{{{string.Join(", ", places.Where(place => marking[place] > 0).Select(at => $"{at.Name}: {marking[at]}"))}}}";
}

/// <summary>A net has no steady state, or one that is too large to find.</summary>
public sealed class PetriNetException(string message) : Exception(message);
