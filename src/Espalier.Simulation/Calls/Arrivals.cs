using Espalier.Core;

namespace Espalier.Simulation;

/// <summary>
/// The Poisson process of one run's calls. Where a link load is asked for, a PI controller adjusts its rate during the
/// warm-up until the links carry that load, and is fixed from then on.
/// </summary>
/// <param name="callsAtFullLoad">The calls that would fill every link, each on a path of fewest hops.</param>
internal sealed class Arrivals(CallWorkload workload, double callsAtFullLoad, Func<double> linkLoad)
{
    /// <summary>The most that is offered, in multiples of the network's capacity, to reach a load.</summary>
    public const double MaxOffered = 10;

    private const int StepsInHolding = 25;
    private const double ProportionalGain = 1;

    /// <summary>For each mean holding time.</summary>
    private const double IntegralGain = 4;

    private double correction;
    private int steps;

    public TimeSpan WarmUp { get; } = workload.MeanHolding * workload.WarmUp;

    /// <summary>What is asked for, as a share of what the links could carry.</summary>
    public double Offered { get; private set; } = workload.Load;

    /// <summary>The size of a network in calls, counted over a sample of destinations where it is large.</summary>
    public static double CallsAtFullLoad(Topology topology, RoutingTables routes, Rate meanRate)
    {
        var hops =
            from destination in topology.Nodes.Where(node => node.Index % (1 + (topology.NodeCount / 100)) == 0)
            let paths = routes.Towards(destination, Metric.Hops)
            from source in topology.Nodes
            where source != destination
            select paths.DistanceTo(source)?.Hops;
        var capacity = 2 * topology.Links.Sum(link => topology[link].Capacity / meanRate);
        return Math.Max(capacity / (hops.Average() ?? 1), 1);
    }

    public TimeSpan After(TimeSpan now, Random random)
    {
        while (workload.IsSteered && now < WarmUp && now > workload.MeanHolding * (steps + 1) / StepsInHolding)
        {
            Steer((double)++steps / StepsInHolding);
        }

        return now + (workload.MeanHolding * (random.NextExponential() / (Offered * callsAtFullLoad)));
    }

    /// <summary>In log-odds, the load responds to the arrival rate with about the same gain at any load.</summary>
    private static double LogOdds(double load) => Math.Log((load + 1e-4) / (1 - load + 1e-4));

    /// <summary>
    /// The links fill evenly over one holding time. Filled sooner, their calls would also end together, and the load
    /// would swing for long after.
    /// </summary>
    private void Steer(double holdingTimes)
    {
        if (holdingTimes > 0.25)
        {
            var shortfall = LogOdds(workload.Load * Math.Min(holdingTimes, 1)) - LogOdds(linkLoad());
            correction += IntegralGain * shortfall / StepsInHolding;
            Offered = Math.Clamp(
                workload.Load * Math.Exp(correction + (ProportionalGain * shortfall)), workload.Load / 10, MaxOffered);
        }
    }
}
