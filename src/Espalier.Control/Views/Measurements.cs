using Espalier.Core;

namespace Espalier.Control.Views;

/// <summary>The shares of its packets that one direction of a link is losing. Both are 0 while it is sound.</summary>
/// <param name="InQueues">It leaves out what only costs unreserved unicast.</param>
public readonly record struct LossView(double OnWire, double InQueues)
{
    public double Share => 1 - ((1 - OnWire) * (1 - InQueues));

    public long LostOnWire { get; init; }

    public long LostInQueues { get; init; }

    public override string ToString() => $"{Share:0.#%} of its packets " + (OnWire, InQueues) switch
    {
        ( > 0, > 0) => "on the wire and in its queues",
        ( > 0, _) => "on the wire",
        _ => "in a queue",
    };
}

/// <summary>How many ports lose packets of one channel to one link.</summary>
public readonly record struct HurtViewers(string Channel, int Viewers);

/// <summary>What a sender offers, as payload.</summary>
/// <param name="Mean">Over the last minute.</param>
/// <param name="Peak">Over its busiest two seconds or more, since it started.</param>
/// <param name="Rate">With <paramref name="Burst"/>, the setting under which it would have lost nothing.</param>
public sealed record DemandView(Rate Mean, Rate Peak, Rate Rate, TimeSpan Burst)
{
    /// <summary>What holds for each of two senders.</summary>
    public DemandView Or(DemandView other) => new(
        Rate.Max(Mean, other.Mean), Rate.Max(Peak, other.Peak), Rate.Max(Rate, other.Rate),
        Burst > other.Burst ? Burst : other.Burst);
}
