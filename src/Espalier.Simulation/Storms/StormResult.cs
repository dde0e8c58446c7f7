namespace Espalier.Simulation;

/// <summary>What a storm measured. In snake case, it is what <c>espalier storm --json</c> prints.</summary>
/// <param name="Joins">The reports sent.</param>
/// <param name="Seconds">From the first report to the last join served.</param>
/// <param name="OfferedPerSecond">The rate at which reports really went out.</param>
/// <param name="JoinMs">Null if no join was served.</param>
public sealed record StormResult(
    int Switches, int Channels, int Joins, int Served, double Seconds, double OfferedPerSecond, JoinTimes? JoinMs)
{
    /// <summary>The joins that were never served. A switch cannot tell a refusal from a report that was lost.</summary>
    public int Refused => Joins - Served;

    public double ServedPerSecond => Served == 0 ? 0 : Math.Round(Served / Seconds, 1);
}

/// <summary>Percentiles, by nearest rank, of the milliseconds from a report to its join being served.</summary>
public sealed record JoinTimes(double P50, double P90, double P99, double Max)
{
    public static JoinTimes? Of(List<TimeSpan> times)
    {
        times.Sort();
        double At(double share) => Math.Round(times[(int)Math.Ceiling(share * times.Count) - 1].TotalMilliseconds, 3);
        return times.Count == 0 ? null : new JoinTimes(At(0.5), At(0.9), At(0.99), At(1));
    }
}
