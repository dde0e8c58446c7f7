using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Bridging;

/// <summary>A switch's ports that allow floods about the same rate.</summary>
/// <param name="Magnitude">That rate's logarithm, in fifths of a power of ten. It is the tier's number.</param>
/// <param name="Ports">Those of them that floods leave by.</param>
/// <param name="Allowances">What the tightest of them allows; null where there is no meter or no limit.</param>
internal readonly record struct FloodTier(
    int Magnitude, PortSet Ports, (Allowance Floods, Allowance ArpAndDhcp)? Allowances)
{
    /// <summary>The tier of the ports that nothing limits, which is above every real speed.</summary>
    public const int Unlimited = 61;

    public static int MagnitudeOf(Rate floods) =>
        Math.Min((int)(5 * Math.Log10(Math.Max(floods.BitsPerSecond, 1))), Unlimited - 1);

    public static (Allowance Floods, Allowance ArpAndDhcp) Tightest(IEnumerable<LinkBudget> budgets) => budgets
        .Select(budget => (budget.Floods, budget.ArpAndDhcp))
        .Aggregate((a, b) => (a.Floods.Within(b.Floods), a.ArpAndDhcp.Within(b.ArpAndDhcp)));
}
