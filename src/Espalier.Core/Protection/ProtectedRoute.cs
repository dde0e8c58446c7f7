namespace Espalier.Core;

/// <summary>The detours of one tree, or of one path of a call. Only a <see cref="DetourTable"/> changes it.</summary>
/// <param name="owner">The stream or reservation that it is for.</param>
internal sealed class ProtectedRoute(object? owner)
{
    public object? Owner => owner;

    /// <summary>The links of the tree or path, as they were when it was last protected.</summary>
    public ImmutableArray<LinkId> Links { get; internal set; } = [];

    /// <summary>Those of the links that have a detour.</summary>
    public IReadOnlyDictionary<LinkId, Detour> Detours => Planned;

    /// <summary>Every receiver survives the failure of any one link, within its bound.</summary>
    public bool IsComplete { get; internal set; } = true;

    /// <summary>The detour that has carried it since its link failed. It has no others meanwhile.</summary>
    public Detour? Active { get; internal set; }

    internal Dictionary<LinkId, Detour> Planned { get; } = [];

    /// <summary>What it claims while a detour is active.</summary>
    internal List<(LinkId Link, Holder Holder)> Claims { get; } = [];

    /// <summary>The tree's feed; null for a call.</summary>
    internal Feed? Feed { get; set; }

    /// <summary>What receivers take longer on a detour than the links' delays show.</summary>
    internal Func<Detour, TimeSpan>? MarginOn { get; init; }

    internal Load Load { get; set; }

    internal int Priority { get; set; }

    /// <summary>Whether a member of its tree still gets the feed within the bound if a link on its way fails.</summary>
    public bool Covers(LinkId link, NodeId member) =>
        Planned.TryGetValue(link, out var detour) && Feed?.Tree.BranchAt(member) is { } branch
        && Feed.Bound.Allows(branch.Delay + AddedDelay(detour, Feed.Tree.Network.Topology));

    internal TimeSpan AddedDelay(Detour detour, Topology topology) =>
        detour.AddedDelay(topology) + (MarginOn?.Invoke(detour) ?? TimeSpan.Zero);
}
