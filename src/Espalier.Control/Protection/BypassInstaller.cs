using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Protection;

/// <summary>
/// Keeps a bypass in the switches for each detour. One stays until no rule leads into it, since rules can lag behind
/// the plans, and deleting a group deletes the flows that use it.
/// </summary>
internal sealed class BypassInstaller(Network network, Timers timers, Fabric fabric) : IDetourSupport
{
    private static readonly TimeSpan SweepDelay = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan PauseAfterRejection = TimeSpan.FromSeconds(5);

    private readonly Dictionary<Detour, Installed> byDetour = [];
    private readonly HashSet<uint> ids = [];
    private readonly Dictionary<LinkId, List<Detour>> byLink = [];

    /// <summary>By switch, until when it gets no detours, because it has refused an entry of one.</summary>
    private readonly IdTable<TimeSpan> shunnedUntil = new();

    private uint lastId;
    private bool isSweepDue;

    /// <summary>A switch has begun or ceased to be of use for detours.</summary>
    public event Action? SwitchesChanged;

    public IEnumerable<Detour> Round(LinkId link) => byLink.GetValueOrDefault(link) ?? [];

    public bool CanProtect(LinkId link) => ids.Count < Labels.MostBypasses && IsLive(link)
        && fabric.PortOf(link)!.Switch.Datapath.Capabilities.HasFastFailover;

    public bool CanCarry(LinkId link) => IsLive(link) && !network.Ledger.IsClosed(link);

    /// <summary>The bypass that a route has round a link, if any.</summary>
    public Bypass? Of(ProtectedRoute? route, LinkId link) =>
        route is not null && route.Detours.TryGetValue(link, out var detour) ? byDetour[detour].Bypass : null;

    public BypassEnds? EndsAt(ProtectedRoute route, Branch branch)
    {
        ImmutableArray<Bypass> starts = [.. branch.Children.Select(link => Of(route, link.Id)).OfType<Bypass>()];
        var end = branch.Parent is { } parent ? Of(route, parent.Id.Reverse) : null;
        return starts.IsEmpty && end is null ? null : new BypassEnds(starts, end);
    }

    /// <summary>A route has gained or lost a detour.</summary>
    public void OnChanged(ProtectedRoute route, Detour detour)
    {
        var installed = byDetour.GetValueOrDefault(detour) ?? Install(detour, NextId());
        installed.Routes += route.Detours.ContainsKey(detour.Link) ? 1 : -1;
        if (installed.Routes == 0)
        {
            SweepLater();
        }
    }

    /// <summary>Keeps a bypass that an earlier controller left, for the routes that will ask for it.</summary>
    public void Adopt(uint id, Detour detour)
    {
        if (!ids.Contains(id) && !byDetour.ContainsKey(detour))
        {
            Install(detour, id);
            SweepLater();
        }
    }

    public void OnRejected(Switch by, RuleKey key)
    {
        if (key.Kind == RuleKind.Bypass)
        {
            shunnedUntil[by.Index] = timers.Now + PauseAfterRejection;
            timers.After(PauseAfterRejection, () => SwitchesChanged?.Invoke());
            SwitchesChanged?.Invoke();
        }
    }

    /// <summary>A fast-failover group takes no bucket whose port is not live.</summary>
    private bool IsLive(LinkId link) =>
        fabric.PortOf(link) is { IsLive: true } port && shunnedUntil[port.Switch.Index] <= timers.Now;

    private uint NextId()
    {
        do
        {
            lastId = (lastId % Labels.MostBypasses) + 1;
        }
        while (ids.Contains(lastId));
        return lastId;
    }

    private Installed Install(Detour detour, uint id)
    {
        var path = detour.Path;
        ids.Add(id);
        var bypass = new Bypass(id, detour, PortOf(detour.Link), PortOf(path[0]), PortOf(path[^1].Reverse));
        (byLink.GetValueOrDefault(detour.Link) ?? (byLink[detour.Link] = [])).Add(detour);
        var key = new RuleKey(RuleKind.Bypass, id);
        SwitchOf(detour.Link).Tables.Set(key, new FailoverRule(bypass));
        foreach (var (into, onward) in path.Zip(path.Skip(1)))
        {
            SwitchOf(onward).Tables.Set(key, new BypassHopRule(bypass.Label, PortOf(into.Reverse), PortOf(onward)));
        }

        return byDetour[detour] = new Installed(bypass);
    }

    private void SweepLater()
    {
        if (!isSweepDue)
        {
            isSweepDue = true;
            timers.After(SweepDelay, Sweep);
        }
    }

    private void Sweep()
    {
        isSweepDue = false;
        var unplanned = byDetour.Values.Where(each => each.Routes == 0).Select(each => each.Bypass);
        foreach (var atSwitch in unplanned.ToLookup(bypass => SwitchOf(bypass.Detour.Link)))
        {
            var used = atSwitch.Key.Tables.Rules.SelectMany(rule => rule.BypassesUsed).ToHashSet();
            foreach (var bypass in atSwitch)
            {
                if (used.Contains(bypass.Id))
                {
                    SweepLater();
                }
                else
                {
                    Remove(bypass);
                }
            }
        }
    }

    private void Remove(Bypass bypass)
    {
        foreach (var link in bypass.Detour.Path)
        {
            SwitchOf(link).Tables.Set(new RuleKey(RuleKind.Bypass, bypass.Id), null);
        }

        ids.Remove(bypass.Id);
        byDetour.Remove(bypass.Detour);
        byLink[bypass.Detour.Link].Remove(bypass.Detour);
    }

    private Switch SwitchOf(LinkId leaving) => fabric[network.Topology.From(leaving)];

    private PortId PortOf(LinkId leaving) => fabric.PortOf(leaving)!.Id;

    private sealed record Installed(Bypass Bypass)
    {
        /// <summary>How many have it among their detours.</summary>
        public int Routes { get; set; }
    }
}
