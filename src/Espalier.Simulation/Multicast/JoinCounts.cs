using Espalier.Core;
using static Espalier.Simulation.MulticastMeasures;

namespace Espalier.Simulation;

/// <summary>Counts what became of the joins that are measured.</summary>
internal sealed class JoinCounts
{
    private readonly double[] refused = new double[Enum.GetValues<Cause>().Length];
    private (double Count, TimeSpan Total) setUps;
    private double all;
    private double admitted;
    private double dropped;

    /// <summary>The joins that were put to the network.</summary>
    public double Played => all - refused[(int)Cause.Unreachable];

    public double MeanSetupMilliseconds => setUps.Total.TotalMilliseconds / setUps.Count;

    public IEnumerable<(Measure, double)> Figures =>
    [
        (Success, 100 * admitted / Answered),
        (Missed, ShareOf(Cause.Missed)),
        (RefusedBandwidth, ShareOf(Cause.Bandwidth)),
        (RefusedDelay, ShareOf(Cause.Delay)),
        (RefusedLinkDown, ShareOf(Cause.LinkDown)),
        (RefusedFault, ShareOf(Cause.Fault)),
        (Unreachable, 100 * refused[(int)Cause.Unreachable] / all),
        (Dropped, 100 * dropped / admitted),
    ];

    private double Answered => admitted + refused.Sum() - refused[(int)Cause.Unreachable];

    public void OnJoined() => all++;

    public void OnDropped() => dropped++;

    public void OnAnswered(Visit visit)
    {
        admitted += visit.Verdict == Verdict.Admitted ? 1 : 0;
        if (visit.SetupTime is { } time)
        {
            setUps = (setUps.Count + 1, setUps.Total + time);
        }

        if (visit.Cause is { } cause)
        {
            refused[(int)cause]++;
        }
    }

    private double ShareOf(Cause cause) => 100 * refused[(int)cause] / Answered;
}
