using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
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

    /// <summary>By port, the budget that its rules were made from, and its flood tier if it is in use.</summary>
    private readonly IdTable<(LinkBudget Budget, int? Tier)> ports = new();
    private readonly HashSet<Switch> dirty = [];
    private readonly HashSet<Switch> tiersDirty = [];
    private readonly HashSet<Port> toRaise = [];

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
        if (before.Capacity != network.Topology[link].Capacity)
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
            if (budget.Reserved > before.Reserved && budget.Unicast != before.Unicast)
            {
                SetEgress(port);
            }
        }
        else if (toRaise.Add(port) && toRaise.Count == 1)
        {
            timers.After(RaisingDelay, RaiseAllowances);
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
            SetFloodRule(each);
        }

        dirty.Clear();
        tiersDirty.Clear();
    }

    private static bool InUse(Port port) => port.Role == PortRole.Host || port.Link is { IsUp: true };

    private bool Floods(Port port) =>
        port.Role == PortRole.Host || (port.Link is { IsUp: true } link && spanningTree.Contains(link));

    private Rate CapacityOf(Port port) => network.Topology[port.Outward].Capacity;

    private void SetRules(Switch owner)
    {
        var slowest = owner.Ports.Values.Where(InUse).Min(port => (Rate?)CapacityOf(port)) ?? Rate.Zero;
        owner.Tables.Set(BaseRule.Key, new BaseRule());
        var packetIns = HostAllowances.PacketInsFor(settings.Current.Limits);
        owner.Tables.Set(EarlyIgmpRule.Key, new EarlyIgmpRule(owner.HasMeters ? packetIns : null));
        tiersDirty.Add(owner);
        foreach (var port in owner.Ports.Values)
        {
            var hosts = port.Role != PortRole.Host ? null : new HostPortRule(
                port.Id,
                port.Slot,
                owner.HasMeters ? HostAllowances.For(settings.Current.Limits, CapacityOf(port), slowest) : null);
            owner.Tables.Set(new RuleKey(RuleKind.HostPort, port.Id.Value), hosts);
            owner.Tables.Set(
                new RuleKey(RuleKind.InterSwitchPort, port.Id.Value),
                port.Role == PortRole.InterSwitch ? new InterSwitchPortRule(port.Id, Floods(port)) : null);
            ports[port.Index].Tier = InUse(port) ? FloodTier.MagnitudeOf(CapacityOf(port)) : null;
            SetEgress(port);
        }
    }

    private void SetFloodRule(Switch owner) => owner.Tables.Set(FloodRule.Key, new FloodRule(
    [
        .. from port in owner.Ports.Values
           where ports[port.Index].Tier is not null
           group port by ports[port.Index].Tier into tier
           orderby tier.Key descending
           select new FloodTier(
               tier.Key!.Value,
               PortSet.Of([.. tier.Where(Floods).Select(port => port.Id.Value)]),
               owner.HasMeters ? FloodTier.Tightest(tier.Select(port => ports[port.Index].Budget)) : null),
    ]));

    private void RaiseAllowances()
    {
        foreach (var port in toRaise)
        {
            SetEgress(port);
        }

        toRaise.Clear();
    }

    private void SetEgress(Port port)
    {
        var (budget, (before, tier)) = (guarded.BudgetOf(port), ports[port.Index]);
        ports[port.Index].Budget = budget;
        guarded.Set(port, budget.IsGuarded);
        if (budget.Floods != before.Floods)
        {
            tiersDirty.Add(port.Switch);
        }

        // Streams' entries use the meter of a guarded port, and would be deleted with it.
        var rule = tier is null && !budget.IsGuarded ? null
            : port.Switch.HasMeters ? new EgressRule(port.Id, port.Slot, budget.Unicast, tier)
            : new EgressRule(port.Id, port.Slot, null, null);
        port.Switch.Tables.Set(new RuleKey(RuleKind.Egress, port.Id.Value), rule);
    }
}
