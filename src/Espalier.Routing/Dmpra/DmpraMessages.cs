using Espalier.Core;

namespace Espalier.Routing;

/// <summary>A request of <see cref="Dmpra"/>.</summary>
/// <param name="Sought">The shares that the source asked for.</param>
/// <param name="MaySplit">False while the source is still looking for one path that is enough.</param>
/// <param name="Detours">How many are left.</param>
/// <param name="DeadEnds">
/// The switches that refused the whole call. On a wire this would be a field of the request and its tracebacks. It is
/// written only before any split, while one switch at a time holds the request, so it is shared by reference.
/// </param>
internal sealed record DmpraSetup(
    Call Call, Shares Shares, Shares Sought, bool MaySplit, int Detours, Dictionary<NodeId, DeadEnd> DeadEnds)
    : Setup(Call, Shares);

/// <summary>How a request reached a switch that refused it, and how many shares that switch might carry.</summary>
internal readonly record struct DeadEnd(TimeSpan Used, int Hops, int Detours, int Room)
{
    /// <summary>Whether another arrival there can do no better.</summary>
    public bool Covers(DeadEnd other, DelayBound bound) =>
        other.Detours <= Detours && (bound.Limit is null || (other.Used >= Used && other.Hops >= Hops));
}
