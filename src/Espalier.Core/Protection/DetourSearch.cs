namespace Espalier.Core;

/// <summary>Looks for a detour round one link, for one rate.</summary>
/// <param name="isUsable">Whether any detour may take a link.</param>
internal sealed class DetourSearch(
    Topology topology, SharedBackup backup, Func<LinkId, bool> isUsable, LinkId around, Rate rate)
{
    /// <summary>What a link on which nothing more need be held weighs, against one that must hold it all.</summary>
    private const double SharedWeight = 0.1;

    /// <summary>
    /// The first that covers all: one of those known, the one that adds least to what is held, or the fastest.
    /// </summary>
    /// <returns>Null unless it covers some receiver.</returns>
    public Detour? Best(IEnumerable<Detour> known, Func<Detour, Coverage> coverageOf)
    {
        if (known.FirstOrDefault(each => each.Path.All(HasRoom) && coverageOf(each) == Coverage.All) is { } same)
        {
            return same;
        }

        var cheapest = Find(link => HasRoom(link) ? CostOf(link) : null);
        return cheapest is null || coverageOf(cheapest) == Coverage.All ? cheapest
            : Fastest(HasRoom) is { } fastest && coverageOf(fastest) != Coverage.None ? fastest
            : null;
    }

    /// <summary>Why no detour is good enough.</summary>
    public Obstacle ObstacleTo(Func<Detour, bool> isInTime) => Fastest(IsWayRound) is not { } fastest
        ? Obstacle.Unreachable
        : !isInTime(fastest) ? Obstacle.Delay
        : Fastest(HasRoom) is { } found && isInTime(found) ? Obstacle.None
        : Obstacle.Bandwidth;

    public bool IsWayRound(LinkId link) =>
        topology.IsUp(link) && SharedBackup.RiskOf(link) != SharedBackup.RiskOf(around) && isUsable(link);

    public bool HasRoom(LinkId link) => IsWayRound(link) && backup.Fits(link, around, rate);

    private double CostOf(LinkId link) =>
        Math.Max(topology[link].Cost, 1e-6) * (SharedWeight + (backup.GrowthOn(link, around, rate) / rate));

    private Detour? Fastest(Func<LinkId, bool> usable) =>
        Find(link => usable(link) ? topology.DelayWeightOf(link) : null);

    private Detour? Find(Func<LinkId, double?> weightOf) =>
        WeightedPath.Find(topology, topology.From(around), topology.To(around), weightOf) is { } path
            ? new Detour(around, [.. path])
            : null;
}
