namespace Espalier.Core;

/// <summary>
/// Gives each link of a tree or path a detour, reserves it, and hands that bandwidth over when the link fails.
/// </summary>
internal sealed class DetourTable
{
    private readonly Network network;
    private readonly SharedBackup backup;

    /// <summary>By link, the routes whose detours take it, each with the link that it goes round.</summary>
    private readonly Dictionary<LinkId, HashSet<(ProtectedRoute Route, LinkId Around)>> crossing = [];

    public DetourTable(Network network, IDetourSupport? support = null) =>
        (this.network, Support, backup) =
            (network, support ?? new FullSupport(), new SharedBackup(network.Ledger, this));

    /// <summary>A route has gained or lost the detour that is given.</summary>
    public event Action<ProtectedRoute, Detour>? Changed;

    public IDetourSupport Support { get; }

    private Topology Topology => network.Topology;

    /// <summary>The part of <see cref="Ledger.Reserved"/> that is for detours which are not in use.</summary>
    public Rate HeldOn(LinkId link) => backup.HeldOn(link);

    /// <summary>
    /// Gives a tree back the detours that it had, as far as they have room, before any other is planned.
    /// </summary>
    public void Restore(ProtectedRoute route, Feed feed, int priority, IEnumerable<Detour> detours)
    {
        (route.Feed, route.Priority, route.Load) = (feed, priority, Load.Of(feed));
        foreach (var detour in detours.Where(each => each.Path.All(Search(each.Link, route.Load.Rate).HasRoom)))
        {
            Add(route, detour);
        }
    }

    /// <summary>Brings a route into line with a tree. The detours that still serve are kept.</summary>
    /// <param name="priority">Its detours give way to the trees of a higher one.</param>
    public void Protect(ProtectedRoute route, Tree tree, int priority)
    {
        // By link, the delays to the nearest and the farthest member behind it.
        Dictionary<LinkId, (TimeSpan Least, TimeSpan Most)> behind = [];
        foreach (var member in tree.Branches.Where(branch => branch.IsMember))
        {
            foreach (var link in tree.PathTo(member.Node))
            {
                var (least, most) = behind.GetValueOrDefault(link, (member.Delay, member.Delay));
                behind[link] = (member.Delay < least ? member.Delay : least, member.Delay > most ? member.Delay : most);
            }
        }

        (route.Feed, route.Priority) = (tree.Feed, priority);
        Protect(route, Load.Of(tree.Feed), [.. behind.Keys], detour =>
        {
            var ((least, most), added) = (behind[detour.Link], route.AddedDelay(detour, Topology));
            return tree.Feed.Bound.Allows(most + added) ? Coverage.All
                : tree.Feed.Bound.Allows(least + added) ? Coverage.Some
                : Coverage.None;
        });
    }

    /// <summary>Brings a route into line with one path of a call. Its detours give way to no tree.</summary>
    public void Protect(ProtectedRoute route, Call call, CallPath path)
    {
        route.Priority = int.MaxValue;
        var load = Load.Of(new Holder(call.RateOf(path.Shares)) { Burst = call.MeterBurst });
        Protect(route, load, path.Links, detour => IsInTime(call, path, detour) ? Coverage.All : Coverage.None);
    }

    /// <summary>Why a link of a tree has no detour that reaches a member in time.</summary>
    public Obstacle ObstacleTo(Tree tree, LinkId link, NodeId member) =>
        ObstacleTo(new ProtectedRoute(owner: null), tree, link, member);

    /// <summary>Why a link of a call's path has no detour.</summary>
    public Obstacle ObstacleTo(Call call, CallPath path, LinkId link) =>
        Search(link, call.RateOf(path.Shares)).ObstacleTo(detour => IsInTime(call, path, detour));

    /// <summary>Frees all that a route holds: its detours, or what it took over when a link failed.</summary>
    public void Release(ProtectedRoute route)
    {
        route.Planned.Keys.ToList().ForEach(link => Remove(route, link));
        route.Claims.ForEach(claim => network.Ledger.Release(claim.Link, claim.Holder));
        route.Claims.Clear();
        route.Active = null;
    }

    /// <summary>What <see cref="Yield"/> would free.</summary>
    public Rate Yieldable(LinkId link, int priority) => HeldOn(link) == Rate.Zero ? Rate.Zero : HeldOn(link) - new Rate(
        crossing[link].Where(each => each.Route.Priority >= priority)
            .GroupBy(each => SharedBackup.RiskOf(each.Around), each => each.Route.Load.Rate.BitsPerSecond)
            .Select(rates => rates.Sum())
            .DefaultIfEmpty()
            .Max());

    /// <summary>Takes the detours of lower priorities off a link, or all if none is given.</summary>
    public void Yield(LinkId link, int? priority = null)
    {
        var lower = crossing.GetValueOrDefault(link)?.Where(each => !(each.Route.Priority >= priority)).ToList();
        lower?.ForEach(each => Remove(each.Route, each.Around));
    }

    /// <summary>
    /// Must be called as soon as a link has failed, before the agents run. A route whose detour now carries it keeps
    /// that bandwidth until it is released. A tree also keeps its other links, and all are room for its own repair.
    /// </summary>
    /// <returns>The routes that are on a detour because of this link, the highest priority first.</returns>
    public List<ProtectedRoute> Fail(LinkId link)
    {
        Yield(link);
        Yield(link.Reverse);
        var taken = crossing.Values.SelectMany(routes => routes)
            .Where(each => SharedBackup.RiskOf(each.Around) == SharedBackup.RiskOf(link))
            .Distinct()
            .Select(each => (each.Route, Detour: each.Route.Planned[each.Around]))
            .OrderByDescending(each => each.Route.Priority)
            .ToList();
        taken.ForEach(each => Release(each.Route));
        foreach (var (route, detour) in taken)
        {
            route.Active = detour;
            var own = route.Feed is null ? [] : route.Links.Where(Topology.IsUp).ToList();
            own.ForEach(kept => Claim(route, kept, route.Feed!));
            foreach (var onDetour in detour.Path)
            {
                // A link that is on both the tree and the detour carries two copies.
                var holder = route.Feed is null || own.Contains(onDetour) ? route.Load.HeldBy(route.Owner) : route.Feed;
                Claim(route, onDetour, holder);
            }
        }

        return taken.ConvertAll(each => each.Route);
    }

    public override string ToString() => "detours";

    internal Obstacle ObstacleTo(ProtectedRoute route, Tree tree, LinkId link, NodeId member) =>
        Search(link, tree.Feed.Rate).ObstacleTo(
            detour => tree.Feed.Bound.Allows(tree.BranchAt(member)!.Delay + route.AddedDelay(detour, Topology)));

    private bool IsInTime(Call call, CallPath path, Detour detour) => call.Bound.Allows(call.Guarantee(
        path.Shares.Count,
        path.Links.Length + detour.Path.Length - 1,
        Topology.DelayOf(path.Links) + detour.AddedDelay(Topology)));

    private DetourSearch Search(LinkId around, Rate rate) => new(Topology, backup, Support.CanCarry, around, rate);

    private void Protect(
        ProtectedRoute route, Load load, ImmutableArray<LinkId> links, Func<Detour, Coverage> coverageOf)
    {
        var before = route.Planned.ToDictionary();
        foreach (var (link, detour) in before)
        {
            if (load != route.Load || !links.Contains(link) || !Support.CanProtect(link)
                || coverageOf(detour) != Coverage.All
                || !detour.Path.All(Search(link, load.Rate).IsWayRound))
            {
                Remove(route, link);
            }
        }

        (route.Load, route.Links) = (load, links);
        foreach (var link in links.Where(link => load.Rate > Rate.Zero && !route.Planned.ContainsKey(link)))
        {
            var known =
                before.TryGetValue(link, out var former) ? Support.Round(link).Prepend(former) : Support.Round(link);
            if (Topology.IsUp(link) && Support.CanProtect(link)
                && Search(link, load.Rate).Best(known, coverageOf) is { } found)
            {
                Add(route, found);
            }
        }

        route.IsComplete = route.Planned.Values.Count(detour => coverageOf(detour) == Coverage.All) == links.Length;
    }

    private void Add(ProtectedRoute route, Detour detour)
    {
        route.Planned[detour.Link] = detour;
        backup.Add(detour, route.Load);
        foreach (var link in detour.Path)
        {
            (crossing.GetValueOrDefault(link) ?? (crossing[link] = [])).Add((route, detour.Link));
        }

        Changed?.Invoke(route, detour);
    }

    private void Remove(ProtectedRoute route, LinkId around)
    {
        route.Planned.Remove(around, out var detour);
        route.IsComplete = false;
        backup.Remove(detour!, route.Load);
        foreach (var link in detour!.Path)
        {
            crossing[link].Remove((route, around));
        }

        Changed?.Invoke(route, detour);
    }

    /// <summary>The room was held for this, but may have been shared with detours round other links.</summary>
    private void Claim(ProtectedRoute route, LinkId link, Holder holder)
    {
        if (!network.Ledger.Fits(link, holder))
        {
            Yield(link);
        }

        if (network.Ledger.TryClaim(link, holder))
        {
            route.Claims.Add((link, holder));
        }
    }

    private sealed class FullSupport : IDetourSupport;
}
