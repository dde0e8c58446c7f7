using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Parts;

/// <summary>
/// Keeps the rules of the ports in step with their roles, the spanning tree, and what is reserved on them.
/// </summary>
internal sealed class PortPipeline
{
    /// <summary>
    /// Allowances move in this many steps of a link, so that most joins leave the port's meter alone.
    /// </summary>
    private const int Steps = 50;

    /// <summary>The steps kept free of unicast, for probes and broadcasts.</summary>
    private const int SpareSteps = 2;

    private static readonly Rate LeastFloodAllowance = new(256_000);
    private static readonly TimeSpan RaisingDelay = TimeSpan.FromMilliseconds(250);

    private readonly Context context;
    private readonly Fabric fabric;
    private readonly HashSet<Switch> changed = [];
    private readonly HashSet<Port> toRaise = [];
    private Rate floodAllowance;
    private bool fabricChanged;

    public PortPipeline(Context context, Fabric fabric)
    {
        (this.context, this.fabric) = (context, fabric);
        fabric.RoleChanged += (port, _) => Touch(port.Switch);
        fabric.TrunkChanged += trunk => Touch(trunk.Link);
        fabric.FiguresChanged += (link, before) =>
        {
            if (before.Capacity != context.Network.Topology[link].Capacity)
            {
                Touch(link);
            }
        };
    }

    public void Touch(Switch touched)
    {
        changed.Add(touched);
        fabricChanged = true;
    }

    /// <summary>
    /// Lowers a port's allowance at once when more is reserved, and raises it a little later when less is.
    /// </summary>
    public void OnReservedChanged(LinkId link, Rate difference)
    {
        if (fabric.PortOf(link) is not { } port)
        {
            return;
        }

        if (difference > Rate.Zero)
        {
            if (AllowanceOf(port) < port.Allowance)
            {
                SetEgress(port);
            }
        }
        else if (toRaise.Add(port) && toRaise.Count == 1)
        {
            context.After(RaisingDelay, RaiseAllowances);
        }
    }

    public void Update()
    {
        if (!fabricChanged)
        {
            return;
        }

        fabricChanged = false;
        changed.UnionWith(SpanningTree.Update(fabric).SelectMany(trunk => (Switch[])[trunk.A.Switch, trunk.B.Switch]));
        var slowest = fabric.Ports.Where(InUse).Min(port => (Rate?)context.Network.Topology[port.Outward].Capacity);
        var allowance = Rate.Max((slowest ?? Rate.Zero) * (1.0 / Steps), LeastFloodAllowance);
        if (allowance != floodAllowance)
        {
            floodAllowance = allowance;
            changed.UnionWith(fabric.Switches);
        }

        foreach (var each in changed)
        {
            SetRules(each);
        }

        changed.Clear();
    }

    private static bool InUse(Port port) => port.Role == PortRole.Host || port.Trunk is { IsUp: true };

    private static bool Floods(Port port) => port.Role == PortRole.Host || port.Trunk is { IsUp: true, Floods: true };

    private void Touch(LinkId link)
    {
        Touch(fabric[context.Network.Topology.From(link)]);
        Touch(fabric[context.Network.Topology.To(link)]);
    }

    private void SetRules(Switch owner)
    {
        // The switch lets twice the limit through, so that the engine sees the excess and can count it.
        var packetIns = (int)Math.Min(2L * context.Configuration.Limits.ReportsPerSecond, int.MaxValue);
        var flooded = owner.Ports.Values.Where(Floods).Select(port => port.Id.Value);
        owner.Tables.Set(BaseRule.Key, new BaseRule());
        owner.Tables.Set(new RuleKey(RuleKind.Flood), new FloodRule(new GroupEntry(Ids.FloodGroup, [.. flooded])));
        foreach (var port in owner.Ports.Values)
        {
            var hosts = new HostPortRule(port.Id, port.Slot, owner.HasMeters ? (packetIns, floodAllowance) : null);
            owner.Tables.Set(new RuleKey(RuleKind.HostPort, port.Id.Value), port.Role == PortRole.Host ? hosts : null);
            owner.Tables.Set(
                new RuleKey(RuleKind.TrunkPort, port.Id.Value),
                port.Role == PortRole.Trunk ? new TrunkPortRule(port.Id, Floods(port)) : null);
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

    private void SetEgress(Port port)
    {
        port.Allowance = InUse(port) && port.Switch.HasMeters ? AllowanceOf(port) : null;
        port.Switch.Tables.Set(
            new RuleKey(RuleKind.Egress, port.Id.Value),
            InUse(port) ? new EgressRule(port.Id, port.Slot, port.Allowance) : null);
    }

    private Rate AllowanceOf(Port port)
    {
        var capacity = context.Network.Topology[port.Outward].Capacity.BitsPerSecond;
        var step = Math.Max(capacity / Steps, 1);
        var reservedSteps = (context.Ledger.Reserved(port.Outward).BitsPerSecond + step - 1) / step;
        return new Rate(step * Math.Max(Steps - SpareSteps - reservedSteps, 1));
    }
}
