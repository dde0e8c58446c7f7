namespace Espalier.Simulation;

/// <summary>Random numbers of the shapes that workloads need.</summary>
internal static class RandomExtensions
{
    /// <summary>Exponentially distributed, with a mean of 1.</summary>
    public static double NextExponential(this Random random) => -Math.Log(1 - random.NextDouble());
}
