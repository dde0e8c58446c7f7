using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Control.Views;
using Espalier.Core;

namespace Espalier.Control.Bridging;

/// <summary>Keeps the ports' rules in step with their roles, the spanning tree, and what is reserved on them.</summary>
internal sealed class PortInstaller(
    Network network,
    Timers timers,
    ActiveConfiguration settings,
    Fabric fabric,
    SpanningTree spanningTree,
    GuardedPorts guarded)
{
    private static readonly TimeSpan RaisingDelay = TimeSpan.FromMilliseconds(250);

    /// <summary>What a host may broadcast follows from this where its port's speed is not known.</summary>
    private static readonly Rate FastestHost = Rate.FromMegabits(100_000);

    /// <summary>By port, what its rules were made from. It has a flood tier if it is in use.</summary>
    private readonly IdTable<(LinkBudget Budget, int? Tier, bool IsUnlimited, bool WasGuarded)> ports = new();
    private readonly IdTable<FloodRule?> floodRules = new();
    private readonly HashSet<Switch> dirty = [];
    private readonly HashSet<Switch> tiersDirty = [];
    private readonly HashSet<Port> toRaise = [];
    private Action? raiseAllowances;

    /// <summary>Some ports' allowances are about to be raised.</summary>
    public bool IsRaising => toRaise.Count > 0;

    /// <summary>Has the rules of a switch's ports worked out again in this step.</summary>
    public void MarkDirty(Switch changed) => dirty.Add(changed);

    public void MarkDirty(LinkId link)
    {
        MarkDirty(fabric[network.Topology.From(link)]);
        MarkDirty(fabric[network.Topology.To(link)]);
    }

    public void MarkAllDirty() => dirty.UnionWith(fabric.Switches);

    public void OnFiguresChanged(LinkId link, LinkFigures before)
    {
        if (before.Capacity != network.Topology[link].Capacity
            || (fabric.PortOf(link) is { } port && IsUnlimited(port) != ports[port.Index].IsUnlimited))
        {
            MarkDirty(link);
        }
    }

    /// <summary>Lowers a port's allowances at once when more is reserved, and raises them later when less is.</summary>
    public void OnReservedChanged(LinkId link, Rate difference)
    {
        if (fabric.PortOf(link) is not { } port)
        {
            return;
        }

        if (difference > Rate.Zero)
        {
            var (budget, before) = (guarded.BudgetOf(port), ports[port.Index].Budget);
            if (budget.Reserved > before.Reserved && !budget.AllowsAsMuchAs(before))
            {
                SetEgress(port);
            }
        }
        else if (toRaise.Add(port) && toRaise.Count == 1)
        {
            timers.After(RaisingDelay, raiseAllowances ??= RaiseAllowances);
        }
    }

    public void Update()
    {
        if (dirty.Count > 0)
        {
            spanningTree.Update().ForEach(link => MarkDirty(link.Id));
        }

        foreach (var each in dirty)
        {
            SetRules(each);
        }

        foreach (var each in tiersDirty)
        {
            SetTiers(each);
            SetFloodRule(each);
        }

        dirty.Clear();
        tiersDirty.Clear();
    }

    private bool Floods(Port port) =>
        port.Role == PortRole.Host || (port.Link is { IsUp: true } link && spanningTree.Contains(link));

    private Rate CapacityOf(Port port) => network.Topology[port.Outward].Capacity;

    /// <summary>A guess at a capacity limits nothing, until there is a reservation to protect.</summary>
    private bool HasNoLimit(Port port) => port.HasGuessedCapacity && !guarded.BudgetOf(port).IsGuarded;

    /// <summary>Whether what leaves by a port passes no meter.</summary>
    private bool IsUnlimited(Port port) => port.Queueing >= Queueing.Queued || HasNoLimit(port);

    private Rate LimitOf(Port port) => HasNoLimit(port) ? FastestHost : CapacityOf(port);

    private int MagnitudeOf(Port port) => ports[port.Index] is { IsUnlimited: false, Budget: var budget }
        ? FloodTier.MagnitudeOf(budget.Floods.Rate)
        : FloodTier.Unlimited;

    private HostAllowances AllowancesOf(Port port, Rate slowestLink) =>
        HostAllowances.For(settings.Current.Limits, LimitOf(port) < slowestLink ? LimitOf(port) : slowestLink);

    private void SetRules(Switch owner)
    {
        var slowest = owner.Ports.Values.Where(port => port.Link is { IsUp: true })
            .Min(port => (Rate?)LimitOf(port)) ?? new Rate(long.MaxValue);
        owner.Tables.Set(BaseRule.Key, new BaseRule(owner.Mirror));
        var packetIns = HostAllowances.PacketInsFor(settings.Current.Limits);
        owner.Tables.Set(EarlyIgmpRule.Key, new EarlyIgmpRule(owner.HasMeters ? packetIns : null));
        tiersDirty.Add(owner);
        foreach (var port in owner.Ports.Values)
        {
            var hosts = port.Role != PortRole.Host ? null : new HostPortRule(
                port.Id, port.Slot, owner.HasMeters ? AllowancesOf(port, slowest) : null)
            {
                Vlans = port.Vlans,
            };
            var blocked = port.Role != PortRole.Blocked ? null : new BlockedPortRule(
                port.Id, port.Slot, LoopChecks.SourceOf(port), owner.HasMeters ? packetIns : null);
            owner.Tables.Set(new RuleKey(RuleKind.BlockedPort, port.Id.Value), blocked);
            owner.Tables.Set(new RuleKey(RuleKind.HostPort, port.Id.Value), hosts);
            owner.Tables.Set(
                new RuleKey(RuleKind.InterSwitchPort, port.Id.Value),
                port.Role == PortRole.InterSwitch ? new InterSwitchPortRule(port.Id, Floods(port)) : null);
            ports[port.Index].IsUnlimited = IsUnlimited(port);
            SetEgress(port);
        }
    }

    private void SetTiers(Switch owner)
    {
        // Each tier takes a table. Where there are too few, the widest tiers share one.
        var top = owner.Ports.Values.Where(port => port.IsInUse).Select(MagnitudeOf).Distinct().Order()
            .Take(Math.Max(owner.Datapath.Capabilities.CopyTables, 1))
            .LastOrDefault();
        foreach (var port in owner.Ports.Values)
        {
            var tier = port.IsInUse ? Math.Min(MagnitudeOf(port), top) : (int?)null;
            if (tier != ports[port.Index].Tier)
            {
                ports[port.Index].Tier = tier;
                SetEgressRule(port);
            }
        }
    }

    private void SetFloodRule(Switch owner) => owner.Tables.Set(FloodRule.Key, floodRules[owner.Index] = new(
    [
        .. from port in owner.Ports.Values
           where ports[port.Index].Tier is not null
           group port by ports[port.Index].Tier into tier
           orderby tier.Key descending
           let limits = tier.Select(port => ports[port.Index]).Where(port => !port.IsUnlimited).ToList()
           select new FloodTier(
               tier.Key!.Value,
               PortSet.Of([.. tier.Where(Floods).Select(port => port.Id.Value)]),
               owner.HasMeters && limits.Count > 0 ? FloodTier.Tightest(limits.Select(port => port.Budget)) : null),
    ])
    {
        Restricted =
        [
            .. owner.HostPorts.Where(port => port.Vlans != PortVlans.All).Select(port => (port.Id.Value, port.Vlans)),
        ],
    });

    private void RaiseAllowances()
    {
        foreach (var port in toRaise)
        {
            var budget = guarded.BudgetOf(port);
            if (budget.AllowsAsMuchAs(ports[port.Index].Budget))
            {
                ports[port.Index].Budget = budget;
            }
            else
            {
                SetEgress(port);
            }
        }

        toRaise.Clear();
    }

    private void SetEgress(Port port)
    {
        var (budget, (before, tier, wasUnlimited, _)) = (guarded.BudgetOf(port), ports[port.Index]);
        ports[port.Index].Budget = budget;
        ports[port.Index].WasGuarded |= budget.IsGuarded;
        guarded.Set(port, budget.IsGuarded);
        if (IsUnlimited(port) != wasUnlimited)
        {
            // Its tier changes, and its rule with it, later in this step.
            MarkDirty(port.Switch);
            return;
        }

        if ((budget.Floods, budget.ArpAndDhcp) != (before.Floods, before.ArpAndDhcp)
            && floodRules[port.Switch.Index]?.IsSetBy(tier, budget) != true)
        {
            tiersDirty.Add(port.Switch);
        }

        SetEgressRule(port);
    }

    private void SetEgressRule(Port port)
    {
        var (budget, tier, isUnlimited, wasGuarded) = ports[port.Index];
        var vlans = port.Role == PortRole.Host ? port.Vlans : PortVlans.All;

        // Streams' entries use the meter of a guarded port, and would be deleted with it.
        var rule = tier is null && !budget.IsGuarded ? null
            : !port.Switch.HasMeters || (isUnlimited && !wasGuarded)
                ? new EgressRule(port.Id, port.Slot, null, null) { Vlans = vlans }
            : new EgressRule(port.Id, port.Slot, budget.Unicast, tier)
            {
                IsGuarded = budget.IsGuarded,
                IsUnlimited = isUnlimited,
                Vlans = vlans,
            };
        port.Switch.Tables.Set(new RuleKey(RuleKind.Egress, port.Id.Value), rule);
    }
}
