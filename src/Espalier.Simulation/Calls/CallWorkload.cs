using System.ComponentModel.DataAnnotations;
using Espalier.Core;
using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>The <c>workload</c> of calls: they arrive at random between any two nodes, and hold for a while.</summary>
internal sealed record CallWorkload
{
    /// <summary>The requests that are measured, after the warm-up.</summary>
    [Range(1, 10_000_000)]
    public int Requests { get; init; } = 1000;

    /// <summary>In mean holding times.</summary>
    [Range(2.0, 1000.0)]
    public double WarmUp { get; init; } = 2.5;

    /// <summary>
    /// The bytes that may come at once (σ). Like the packet, it is one cell of the paper's OC-3 links.
    /// </summary>
    public int Burst { get; init; } = 53;

    public int Packet { get; init; } = 53;

    public IEnumerable<(string Name, string Value)> Parameters =>
    [
        (IsSteered ? "Mean link load" : "Offered load", $"{Load * 100:0.#}%"),
        ("Requests", $"{Requests:N0}, after {WarmUp:0.#} mean holding times"),
        ("Rate", Rate.InWords("Mbit/s")),
        ("Holding time", Holding.InWords("ms")),
        ("Delay bound", MaxDelay.InWords("ms")),
        ("Burst and packet", $"{Burst:N0} and {Packet:N0} bytes"),
    ];

    /// <summary>The share of all capacity that is to be reserved if it is steered, or else that is asked for.</summary>
    internal double Load { get; init; } = 0.5;

    internal bool IsSteered { get; init; } = true;

    internal TimeSpan MeanHolding => TimeSpan.FromMilliseconds((Holding.Low + Holding.High) / 2);

    internal Rate MeanRate => Core.Rate.FromMegabits((Rate.Low + Rate.High) / 2);

    private Uniform Rate { get; init; } = new(0.064, 2);

    private Uniform Holding { get; init; } = new(800, 1000);

    private Uniform MaxDelay { get; init; } = new(100, 200);

    public static CallWorkload Read(Section section)
    {
        var defaults = new CallWorkload();
        var load = section.Get("load", new Percentage(defaults.Load)).Fraction;
        var offered = section.Get("offered_load", new Percentage(defaults.Load)).Fraction;
        var isSteered = !section.Has("offered_load");
        section.Check("load", load is >= 0.001 and < 1, "must be at least 0.1%, and below 100%");
        section.Check(
            "offered_load", offered is >= 0.001 and <= Arrivals.MaxOffered, "must be between 0.1% and 1000%");
        section.Check("load", isSteered || !section.Has("load"), "cannot be given together with 'offered_load'");
        var workload = section.Bind(defaults with
        {
            Load = isSteered ? load : offered,
            IsSteered = isSteered,
            Rate = Uniform.Read<Rate>(section, "rate") ?? defaults.Rate,
            Holding = Uniform.Read<TimeSpan>(section, "holding") ?? defaults.Holding,
            MaxDelay = Uniform.Read<TimeSpan>(section, "max_delay") ?? defaults.MaxDelay,
        });
        section.Check("rate", workload.Rate.Low > 0, "must be above zero");
        section.Check(
            "holding", workload.Holding is { Low: >= 1, High: <= 86_400_000 }, "must be between 1 ms and a day");
        return workload;
    }

    public (Call Call, TimeSpan Holding) Draw(int nodes, Random random)
    {
        var source = random.Next(nodes);
        var destination = (source + 1 + random.Next(nodes - 1)) % nodes;
        var (rate, bound) = (Rate.DrawRate(random), new DelayBound(MaxDelay.DrawTime(random)));
        var call = new Call(new NodeId(source), new NodeId(destination), rate, bound)
        {
            Burst = Burst,
            Packet = Packet,
        };
        return (call, Holding.DrawTime(random));
    }
}
