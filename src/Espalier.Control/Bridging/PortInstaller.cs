using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Bridging;

/// <summary>Keeps the ports' rules in step with their roles, the spanning tree, and what is reserved on them.</summary>
internal sealed class PortInstaller(
    Network network, Timers timers, ActiveConfiguration settings, Fabric fabric, SpanningTree spanningTree)
{
    /// <summary>Allowances move in this many steps of a link, so that most joins leave the meter alone.</summary>
    private const int Steps = 50;

    /// <summary>The steps kept free of unicast, for probes and broadcasts.</summary>
    private const int SpareSteps = 2;

    private static readonly Rate LeastFloodAllowance = new(256_000);
    private static readonly TimeSpan RaisingDelay = TimeSpan.FromMilliseconds(250);

    private readonly IdTable<RuleSlot?> egressSlots = new();
    private readonly HashSet<Switch> dirty = [];
    private readonly HashSet<Port> toRaise = [];
    private Rate floodAllowance;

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

    /// <summary>Lowers a port's allowance at once when more is reserved, and raises it later when less is.</summary>
    public void OnReservedChanged(LinkId link, Rate difference)
    {
        if (fabric.PortOf(link) is not { } port)
        {
            return;
        }

        if (difference > Rate.Zero)
        {
            if (egressSlots[port.Index]?.Desired.Template is EgressRule rule && AllowanceOf(port) < rule.Allowance)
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
        if (dirty.Count == 0)
        {
            return;
        }

        spanningTree.Update().ForEach(link => MarkDirty(link.Id));
        var slowest = fabric.Ports.Where(InUse).Min(port => (Rate?)network.Topology[port.Outward].Capacity);
        var allowance = Rate.Max((slowest ?? Rate.Zero) * (1.0 / Steps), LeastFloodAllowance);
        if (allowance != floodAllowance)
        {
            floodAllowance = allowance;
            MarkAllDirty();
        }

        foreach (var each in dirty)
        {
            SetRules(each);
        }

        dirty.Clear();
    }

    private static bool InUse(Port port) => port.Role == PortRole.Host || port.Link is { IsUp: true };

    private bool Floods(Port port) =>
        port.Role == PortRole.Host || (port.Link is { IsUp: true } link && spanningTree.Contains(link));

    private void SetRules(Switch owner)
    {
        // The switch lets twice the limit through, so that the engine sees the excess and can count it.
        var packetIns = (int)Math.Min(2L * settings.Current.Limits.ReportsPerSecond, int.MaxValue);
        var flooded = owner.Ports.Values.Where(Floods).Select(port => port.Id.Value);
        owner.Tables.Set(BaseRule.Key, new BaseRule());
        owner.Tables.Set(EarlyIgmpRule.Key, new EarlyIgmpRule(owner.HasMeters ? packetIns : null));
        owner.Tables.Set(new RuleKey(RuleKind.Flood), new FloodRule(new GroupEntry(EntryIds.FloodGroup, [.. flooded])));
        foreach (var port in owner.Ports.Values)
        {
            var hosts = new HostPortRule(port.Id, port.Slot, owner.HasMeters ? (packetIns, floodAllowance) : null);
            owner.Tables.Set(new RuleKey(RuleKind.HostPort, port.Id.Value), port.Role == PortRole.Host ? hosts : null);
            owner.Tables.Set(
                new RuleKey(RuleKind.InterSwitchPort, port.Id.Value),
                port.Role == PortRole.InterSwitch ? new InterSwitchPortRule(port.Id, Floods(port)) : null);
            SetEgress(port);
        }
    }

    private void RaiseAllowances()
    {
        foreach (var port in toRaise)
        {
            SetEgress(port);
        }

        toRaise.Clear();
    }

    private void SetEgress(Port port) => egressSlots[port.Index] = port.Switch.Tables.Set(
        new RuleKey(RuleKind.Egress, port.Id.Value),
        InUse(port) ? new EgressRule(port.Id, port.Slot, port.Switch.HasMeters ? AllowanceOf(port) : null) : null);

    /// <summary>What is left for unreserved traffic that leaves by a port.</summary>
    private Rate AllowanceOf(Port port)
    {
        var capacity = network.Topology[port.Outward].Capacity.BitsPerSecond;
        var step = Math.Max(capacity / Steps, 1);
        var reservedSteps = (network.Ledger.Reserved(port.Outward).BitsPerSecond + step - 1) / step;
        return new Rate(step * Math.Max(Steps - SpareSteps - reservedSteps, 1));
    }
}
