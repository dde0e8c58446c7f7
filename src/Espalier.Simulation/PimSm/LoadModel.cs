using Espalier.Simulation.Petri;

namespace Espalier.Simulation;

/// <summary>What one type of message costs.</summary>
/// <param name="MeanTokens">The share of time for which the processor handles this type.</param>
/// <param name="Bytes">Its traffic on all links.</param>
public sealed record MessageLoad(string Type, double MeanTokens, long Bytes);

/// <summary>One solution of the load model.</summary>
/// <param name="Dropped">The share of messages that find the queue full.</param>
public sealed record LoadSolution(ImmutableArray<MessageLoad> Types, double Dropped)
{
    public double MeanTokens => Types.Sum(type => type.MeanTokens);

    public long Bytes => Types.Sum(type => type.Bytes);

    public MessageLoad this[string type] => Types.First(load => load.Type == type);
}

/// <summary>
/// The receiving half of the net of Li, Wu, Cui, Xu and Liu, under the names of their Tables 1 and 2: one processor
/// takes messages from a queue. The sending half shares no token with it, and the paper takes no figure from it.
/// </summary>
public sealed class LoadModel
{
    private readonly ImmutableArray<MessageInputs> types;
    private readonly int queue;
    private readonly Place arrived;

    /// <summary>
    /// Rates are scaled by the inputs before the change, so that both solutions have one unit of time.
    /// </summary>
    public LoadModel(LoadInputs inputs, ImmutableArray<MessageInputs> types)
    {
        (this.types, queue) = (types, inputs.Queue);
        var speed = 1 / inputs.Before.Sum(type => 1 / type.CodeLength);
        var arrivals = inputs.ArrivalRate * types.Sum(type => type.Received) / inputs.Before.Sum(type => type.Received);

        var ready = Net.AddPlace("P10", tokens: 1);
        arrived = Net.AddPlace("P11");
        var accepted = Net.AddPlace("P12");
        Net.AddTimed("T7", arrivals, [], [arrived], marking => marking[arrived] < queue);
        Net.AddImmediate("t3", 1, [ready, arrived], [accepted]);
        foreach (var (index, type) in types.Index())
        {
            var (handling, finished) = (Net.AddPlace($"P{13 + index}"), Net.AddPlace($"P{20 + index}"));
            Net.AddImmediate($"t{4 + index}", type.Received, [accepted], [handling]);
            Net.AddTimed($"T{8 + index}", speed / type.CodeLength, [handling], [finished]);
            Net.AddImmediate($"t{11 + index}", 1, [finished], [ready]);
            Handling.Add(handling);
        }
    }

    public PetriNet Net { get; } = new();

    /// <summary>P13 to P18, in the order of the types.</summary>
    public List<Place> Handling { get; } = [];

    public static (LoadSolution Before, LoadSolution After) Solve(LoadInputs inputs) =>
        (new LoadModel(inputs, inputs.Before).Solve(), new LoadModel(inputs, inputs.After).Solve());

    public LoadSolution Solve()
    {
        var steady = new SteadyState(Net);
        return new LoadSolution(
            [.. types.Zip(Handling, (type, place) => new MessageLoad(type.Type, steady.MeanTokens(place), type.Bytes))],
            steady.Probability(marking => marking[arrived] == queue));
    }
}
