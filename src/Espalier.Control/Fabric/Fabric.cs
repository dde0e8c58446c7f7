using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Parts;

/// <summary>The switches, ports and links as they are now. It keeps the agents' topology the same.</summary>
internal sealed class Fabric(Context context, Outbox outbox)
{
    private readonly Dictionary<SwitchId, Switch> byId = [];
    private readonly List<Switch> byNode = [];
    private readonly HashSet<string> names = [];
    private readonly Dictionary<(Port, Port), Trunk> trunks = [];

    /// <summary>By link id. It grows with the topology, by both directions of each link.</summary>
    private readonly List<Port?> portOfLink = [];
    private LinkSettings settings = new([]);

    /// <summary>A port has a new role; the old one is given.</summary>
    public event Action<Port, PortRole>? RoleChanged;

    /// <summary>A link has come up or gone down.</summary>
    public event Action<Trunk>? TrunkChanged;

    /// <summary>
    /// The capacity, delay or cost of a link or a host port is new. The figures from before are given.
    /// </summary>
    public event Action<LinkId, LinkFigures>? FiguresChanged;

    public IReadOnlyList<Switch> Switches => byNode;

    /// <summary>The links that were the last to be found on both their ports, working or not.</summary>
    public IEnumerable<Trunk> Trunks => trunks.Values.Where(trunk => trunk.A.Trunk == trunk && trunk.B.Trunk == trunk);

    public IEnumerable<Port> Ports => byNode.SelectMany(each => each.Ports.Values);

    public IEnumerable<string> UnusedSettings => settings.Unused;

    private Topology Topology => context.Network.Topology;

    public Switch this[NodeId node] => byNode[node.Index];

    public Switch? Find(SwitchId id) => byId.GetValueOrDefault(id);

    /// <summary>The port by which a link leaves its switch; null for the direction from a host.</summary>
    public Port? PortOf(LinkId link) => portOfLink[link.Index];

    /// <summary>The host port that a user's text names, such as <c>s1:3</c> or <c>s1-eth3</c>.</summary>
    public Port? FindHostPort(string text) => LinkSettings.PortsNamed(text, byNode)
        .FirstOrDefault(port => port.Role == PortRole.Host);

    /// <summary>The switches of the path to a node, both ends included.</summary>
    public IEnumerable<Switch> SwitchesOn(ShortestPaths paths, NodeId to) =>
        paths.PathTo(to).Select(Topology.From).Append(to).Select(node => this[node]);

    public HopView Hop(LinkId link) =>
        new(this[Topology.From(link)].Name, PortOf(link)!.Id, this[Topology.To(link)].Name, Topology[link].Delay);

    public Switch Add(SwitchId id)
    {
        var added = byId[id] = new Switch(id, context.Network.AddNode(id.ToString()), context, outbox);
        byNode.Add(added);
        return added;
    }

    /// <summary>Takes in a switch's whole list of ports, which also gives its name.</summary>
    public void Describe(Switch owner, IReadOnlyList<PortDescription> ports)
    {
        if (ports.FirstOrDefault(port => port.Number == PortNumber.Local).Name is { Length: > 0 } name)
        {
            names.Remove(owner.Name);
            owner.Name = names.Add(name) ? name : $"{name}@{owner.Id}";
            Topology.Rename(owner.Node, owner.Name);
        }

        var listed = ports.Select(port => port.Number).ToHashSet();
        foreach (var vanished in owner.Ports.Values.Where(port => !listed.Contains(port.Id.Value)))
        {
            SetRole(vanished, PortRole.Down);
        }

        foreach (var port in ports)
        {
            Describe(owner, port);
        }
    }

    public void Describe(Switch owner, PortDescription description)
    {
        if (description.Number is not (> 0 and <= PortNumber.Max and var number)
            || (owner.Ports.GetValueOrDefault(number) ?? AddPort(owner, number)) is not { } port)
        {
            return;
        }

        port.Description = description;
        Refigure(port);
        if (!description.IsUp)
        {
            SetRole(port, PortRole.Down);
        }
        else if (port.Role == PortRole.Down)
        {
            port.UpSince = context.Now;
            SetRole(port, PortRole.Probing);
        }
    }

    public void Remove(Switch gone)
    {
        (gone.IsPresent, gone.GoneAt) = (false, context.Now);
        foreach (var port in gone.Ports.Values)
        {
            Fail(port.Trunk, $"{gone} is gone");
            SetRole(port, PortRole.Down);
        }
    }

    public void SetRole(Port port, PortRole role)
    {
        var before = port.Role;
        if (role == before)
        {
            return;
        }

        if (port.Trunk is { IsUp: true } trunk)
        {
            trunk.Damper.Failed(context.Now);
            Fail(trunk, $"{port} went down");
        }

        port.Role = role;
        port.Epoch++;
        if (role == PortRole.Host)
        {
            port.Trunk = null;
            Refigure(port);
        }

        RoleChanged?.Invoke(port, before);
    }

    /// <summary>Records that two ports lead to each other. The link is not in use until it is raised.</summary>
    public Trunk Pair(Port a, Port b)
    {
        if (!trunks.TryGetValue((a, b), out var trunk) && !trunks.TryGetValue((b, a), out trunk))
        {
            var link = Topology.AddIdleLink(a.Switch.Node, b.Switch.Node);
            trunk = trunks[(a, b)] = new Trunk(a, b, link);
            portOfLink.AddRange(a, b);
        }

        foreach (var end in (Port[])[a, b])
        {
            Fail(end.Trunk == trunk ? null : end.Trunk, $"{end} leads elsewhere now");
            SetRole(end, PortRole.Trunk);
            end.Trunk = trunk;
        }

        return trunk;
    }

    public void Raise(Trunk trunk)
    {
        Refigure(trunk.A);
        trunk.IsUp = true;
        context.Network.SetLink(trunk.Link, up: true);
        context.Report(EventKind.LinkUp, trunk.A.Switch, $"Link {trunk} is up, {Topology[trunk.Link].Capacity}");
        TrunkChanged?.Invoke(trunk);
    }

    public void Fail(Trunk? trunk, string cause)
    {
        if (trunk is { IsUp: true })
        {
            (trunk.IsUp, trunk.FailedAt) = (false, context.Now);
            context.Network.SetLink(trunk.Link, up: false);
            context.Report(EventKind.LinkDown, trunk.A.Switch, $"Link {trunk} is down: {cause}");
            TrunkChanged?.Invoke(trunk);
        }
    }

    public void ApplyConfiguration()
    {
        settings = new LinkSettings(context.Configuration.Links);
        context.Ledger.Reservable = context.Configuration.Reservable;
        foreach (var port in Ports)
        {
            Refigure(port);
        }
    }

    /// <summary>Works out anew the figures of whatever is on a port.</summary>
    public void Refigure(Port port)
    {
        var trunk = port.Role == PortRole.Trunk ? port.Trunk : null;
        var far = trunk?.Opposite(port);
        var (figures, origins) = settings.Resolve(port, far, trunk?.MeasuredDelay ?? TimeSpan.Zero);
        var (link, before) = (port.Outward, Topology[port.Outward]);
        port.Origins = (far ?? port).Origins = origins;
        context.Ledger.Bar(link, !port.Switch.HasMeters);
        context.Ledger.Bar(link.Reverse, !(far ?? port).Switch.HasMeters);
        if (figures != before)
        {
            // Messages must not overtake one another on a link whose delay shrinks.
            context.Network.Finish();
            Topology.SetFigures(link, figures);
            FiguresChanged?.Invoke(link, before);
        }
    }

    private Port? AddPort(Switch owner, uint number)
    {
        // A port that was deleted looks like one that is down, and either is made anew when the switch speaks of it.
        bool IsDisused(Port port) => port is { Role: PortRole.Down, Trunk: null, Groups.Count: 0 }
            && owner.Tables[new RuleKey(RuleKind.Egress, port.Id.Value)] is null;
        if (owner.Ports.Count == GroupEntry.MaxPorts && owner.Ports.Values.FirstOrDefault(IsDisused) is { } disused)
        {
            owner.Ports.Remove(disused.Id.Value);
            portOfLink[disused.Access.Index] = null;
        }

        if (owner.Ports.Count == GroupEntry.MaxPorts)
        {
            context.WarnOnce(owner, $"{owner} has over {GroupEntry.MaxPorts} ports, and the rest are not used");
            return null;
        }

        var slot = number % Ids.PortSlots;
        while (owner.Ports.Values.Any(other => other.Slot == slot))
        {
            slot = (slot + 1) % Ids.PortSlots;
        }

        var added = new Port(owner, new PortId(number), slot, Topology.AddAccessLink(owner.Node));
        portOfLink.AddRange(added, null);
        return owner.Ports[number] = added;
    }
}
