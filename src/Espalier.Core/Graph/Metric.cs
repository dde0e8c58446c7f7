namespace Espalier.Core;

/// <summary>What a route is the least of. Ties go to fewer hops, or for <see cref="Hops"/> to less delay.</summary>
public enum Metric
{
    Delay,
    Cost,
    Hops,
}

/// <summary>The totals along a path.</summary>
public readonly record struct Distance(TimeSpan Delay, double Cost, int Hops);
