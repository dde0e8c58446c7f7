namespace Espalier.Core;

/// <summary>What two paths to one switch have in common. Less is better, and links count before switches.</summary>
/// <param name="Links">Those that both take, in either direction.</param>
/// <param name="Switches">Those that both pass, other than the last, and the first if they begin together.</param>
internal readonly record struct Overlap(int Links, int Switches)
{
    /// <summary>Sums of this rank plans: first by the members that one link can cut off from both feeds.</summary>
    internal long Penalty => (Links > 0 ? 1L << 40 : 0) + ((long)Links << 20) + Switches;

    public static Overlap Of(Topology topology, IReadOnlyList<LinkId> one, IReadOnlyList<LinkId> other)
    {
        var beginTogether = one.Count > 0 && other.Count > 0 && topology.From(one[0]) == topology.From(other[0]);
        return new Overlap(
            one.Count(link => other.Contains(link) || other.Contains(link.Reverse)),
            one.Select(topology.From).Intersect(other.Select(topology.From)).Count() - (beginTogether ? 1 : 0));
    }
}
