namespace Espalier.Simulation;

/// <summary>The random distributions that workloads need.</summary>
internal static class RandomExtensions
{
    /// <summary>Exponentially distributed, with a mean of 1.</summary>
    public static double NextExponential(this Random random) => -Math.Log(1 - random.NextDouble());
}
