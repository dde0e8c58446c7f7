using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.OpenFlow;
using Espalier.Settings;

namespace Espalier.Control.Topology;

/// <summary>The switches, ports and links as they are now. It keeps the agents' graph the same.</summary>
internal sealed class Fabric(Network network, Timers timers, EventReporter events)
{
    private readonly Dictionary<SwitchId, Switch> byId = [];
    private readonly List<Switch> byNode = [];
    private readonly HashSet<string> names = [];
    private readonly Dictionary<(Port, Port), InterSwitchLink> links = [];

    /// <summary>By link id. It grows with the graph, by both directions of each link.</summary>
    private readonly List<Port?> portOfLink = [];

    private int portsAdded;

    public event Action<Port>? RoleChanged;

    /// <summary>A port is new, or its interface has another name or address.</summary>
    public event Action<Port>? Described;

    /// <summary>A link is about to be taken out of the trees, for this cause. It failed this long ago.</summary>
    public event Action<InterSwitchLink, string, TimeSpan>? LinkFailing;

    /// <summary>A link has come up or gone down.</summary>
    public event Action<InterSwitchLink>? LinkChanged;

    /// <summary>The end of a link has become live, as when BFD has come up.</summary>
    public event Action<Port>? BecameLive;

    /// <summary>A sidecar has yet to answer for a new port, which its bridge may have put on a VLAN.</summary>
    public bool AwaitsSidecar { get; set; }

    public IReadOnlyList<Switch> Switches => byNode;

    /// <summary>The links that were the last to be found on both their ports, working or not.</summary>
    public IEnumerable<InterSwitchLink> Links => links.Values.Where(link => link.A.Link == link && link.B.Link == link);

    public IEnumerable<Port> Ports => byNode.SelectMany(each => each.Ports.Values);

    public PortFigures Figures { get; } = new(network, events);

    public IEnumerable<string> UnusedSettings => Settings.Unused;

    private LinkSettings Settings => Figures.Settings;

    private Graph Graph => network.Topology;

    public Switch this[NodeId node] => byNode[node.Index];

    public Switch this[Datapath datapath] => byNode[datapath.Index];

    public Switch? Find(SwitchId id) => byId.TryGetValue(id, out var found) ? found : null;

    /// <summary>The port by which a link leaves its switch; null for the direction from a host.</summary>
    public Port? PortOf(LinkId link) => portOfLink[link.Index];

    /// <summary>The host port that a user's text names, such as <c>s1:3</c> or <c>s1-eth3</c>.</summary>
    public Port? FindHostPort(string text) => LinkSettings.PortsNamed(text, byNode)
        .FirstOrDefault(port => port.Role == PortRole.Host);

    /// <summary>The switches of the path to a node, both ends included.</summary>
    public IEnumerable<Switch> SwitchesOn(ShortestPaths paths, NodeId to) =>
        paths.PathTo(to).Select(Graph.From).Append(to).Select(node => this[node]);

    public bool HasMetersOn(ShortestPaths paths, NodeId to)
    {
        while (this[to].HasMeters && paths.LinkInto(to) is { } link)
        {
            to = Graph.From(link);
        }

        return this[to].HasMeters;
    }

    public HopView Hop(LinkId link) =>
        new(this[Graph.From(link)].Name, PortOf(link)!.Id, this[Graph.To(link)].Name, Graph[link].Delay);

    /// <summary>
    /// The port at which channels are pinned to a switch. It is never full, and nothing leaves by it.
    /// </summary>
    public Port AnchorOf(Switch owner)
    {
        if (owner.Anchor is null)
        {
            owner.Anchor = new Port(owner, default, portsAdded++, slot: 0, Graph.AddAccessLink(owner.Node));
            portOfLink.AddRange(null, null);
            Graph.SetFigures(owner.Anchor.Access, new(Rate.FromMegabits(1e9), TimeSpan.Zero, Cost: 0));
        }

        return owner.Anchor;
    }

    /// <summary>Gives a switch its node. Switches are added in the order of their dense ids.</summary>
    public void Add(Datapath datapath) =>
        byNode.Add(byId[datapath.Id] = new Switch(datapath, network.AddNode(datapath.Name)));

    /// <summary>Takes in a switch's whole list of ports, which also gives its name.</summary>
    /// <param name="isNew">It was not present until now.</param>
    public void OnReady(Switch owner, IReadOnlyList<PortDescription> ports, bool isNew)
    {
        if (ports.FirstOrDefault(port => port.Number == PortNumber.Local).Name is { Length: > 0 } name)
        {
            if (owner.Datapath.HasTakenOver && !isNew && owner.Name.Split('@')[0] != name)
            {
                var both = string.Join(" and ", new[] { owner.Name, name }.Order(StringComparer.Ordinal));
                events.WarnOnce(null, $"The switches {both} have the same datapath id, {owner.Datapath.Id}, and keep "
                    + "displacing each other. Mininet takes it from the number in the name, so give each its own");
            }

            names.Remove(owner.Name);
            owner.Datapath.Name = names.Add(name) ? name : $"{name}@{owner.Datapath.Id}";
            Graph.Rename(owner.Node, owner.Name);
        }

        var listed = ports.Select(port => port.Number).ToHashSet();
        foreach (var vanished in owner.Ports.Values.Where(port => !listed.Contains(port.Id.Value)))
        {
            vanished.Description = vanished.Description with { IsUp = false };
        }

        foreach (var port in ports)
        {
            Describe(owner, port);
        }

        UpdatePorts(owner);

        var news = isNew ? $"is up, with {owner.Ports.Count} ports" : "is back";
        events.Report(EventKind.SwitchUp, owner.Name, $"Switch {owner} {news}");
        if (!owner.HasMeters)
        {
            events.WarnOnce(owner.Name, $"{owner} has no meters, so nothing can be reserved through it");
        }
    }

    public void OnLost(Switch gone)
    {
        events.Report(EventKind.SwitchDown, gone.Name, $"Switch {gone} is gone");
        foreach (var port in gone.Ports.Values)
        {
            SetDown(port.Link, $"{gone} is gone");
            SetRole(port, PortRole.Down);
        }
    }

    /// <summary>Ceases to list a switch that is gone with its links, or the failed link on a port.</summary>
    public void Forget(string subject)
    {
        bool IsAt(Port end) => end.Switch.Name == subject || end.Address == subject;
        byNode.Find(each => each.Name == subject)?.Datapath.GoneAt = null;
        foreach (var link in Links.Where(link => IsAt(link.A) || IsAt(link.B)))
        {
            link.FailedAt = null;
        }
    }

    public void UpdatePort(Switch owner, PortDescription description)
    {
        if (Describe(owner, description) is not { } port)
        {
            return;
        }

        if (Settings.HasBonds)
        {
            UpdatePorts(owner);
        }
        else
        {
            UpdateRole(port);
        }
    }

    public void SetRole(Port port, PortRole role)
    {
        if (role == port.Role)
        {
            return;
        }

        if (port.Link is { IsUp: true } link)
        {
            link.Damper.Failed(timers.Now);
            SetDown(link, $"{port} went down");
        }

        port.Role = role;
        port.Epoch++;
        if (role is PortRole.Host or PortRole.Blocked)
        {
            port.Link = null;
            Figures.Update(port);
        }

        RoleChanged?.Invoke(port);
    }

    /// <summary>Records that two ports lead to each other. The link is not used until it is set up.</summary>
    public InterSwitchLink Pair(Port a, Port b)
    {
        if (!links.TryGetValue((a, b), out var link) && !links.TryGetValue((b, a), out link))
        {
            link = new InterSwitchLink(a, b, links.Count, Graph.AddIdleLink(a.Switch.Node, b.Switch.Node));
            links[(a, b)] = link;
            portOfLink.AddRange(a, b);
        }

        foreach (var end in (Port[])[a, b])
        {
            SetDown(end.Link == link ? null : end.Link, $"{end} leads elsewhere now");
            SetRole(end, PortRole.InterSwitch);
            end.Link = link;
        }

        return link;
    }

    public void SetUp(InterSwitchLink link)
    {
        Figures.Update(link.A);
        link.IsUp = true;
        network.SetLink(link.Id, up: true);
        events.Report(link.Event(EventKind.LinkUp, $"Link {link} is up, {Graph[link.Id].Capacity}"));
        LinkChanged?.Invoke(link);
    }

    /// <param name="ago">How long the failure took to notice.</param>
    public void SetDown(InterSwitchLink? link, string cause, TimeSpan ago = default)
    {
        if (link is { IsUp: true })
        {
            LinkFailing?.Invoke(link, cause, ago);
            (link.IsUp, link.FailedAt) = (false, timers.Now);
            network.SetLink(link.Id, up: false);
            events.Report(link.Event(EventKind.LinkDown, $"Link {link} is down: {cause}") with { Ago = ago });
            LinkChanged?.Invoke(link);
        }
    }

    public void Apply(Configuration configuration)
    {
        Figures.Settings = new LinkSettings(configuration.Links);
        network.Ledger.Reservable = configuration.Reservable;
        byNode.ForEach(UpdatePorts);
    }

    /// <summary>The switch's own interface is a port like any other, from when it is first up.</summary>
    private Port? Describe(Switch owner, PortDescription description)
    {
        var number = description.Number;
        var isUsable = number is > 0 and <= PortNumber.Max || (number == PortNumber.Local && description.IsUp);
        var port = owner.Ports.GetValueOrDefault(number) ?? (isUsable ? AddPort(owner, number) : null);
        var before = port?.Description;
        port?.Description = description;
        if (port is not null && number != PortNumber.Local
            && (before?.Name, before?.Mac) != (description.Name, description.Mac))
        {
            Described?.Invoke(port);
        }

        return port;
    }

    private void UpdatePorts(Switch owner)
    {
        BondGrouping.Update(owner, Settings);
        foreach (var port in owner.Ports.Values)
        {
            UpdateRole(port);
        }
    }

    private void UpdateRole(Port port)
    {
        (port.LeadsToHosts, port.Name) = (Settings.LeadsToHosts(port), Settings.NameOf(port));
        port.MaxChannels = Settings.MaxChannelsOf(port);
        Figures.Update(port);
        var becameLive = port.IsLive && port.Liveness != Liveness.Live;
        if (becameLive && port is { Liveness: Liveness.Lost, RunsBfd: false, Report: null or { Obstacle: not null } })
        {
            Figures.SetRunsBfd(port, true);
        }

        port.Liveness = port.IsLive ? Liveness.Live
            : port.HasCarrier && port.Liveness != Liveness.Unknown ? Liveness.Lost
            : Liveness.Unknown;
        if (!port.HasCarrier || !port.Switch.Datapath.IsPresent
            || (port.Liveness == Liveness.Lost && port.Role != PortRole.InterSwitch))
        {
            SetRole(port, PortRole.Down);
        }
        else if (port is { Liveness: Liveness.Lost, Link: { IsUp: true } link })
        {
            // It keeps its role, as on a silent link: its two ends do not come back at the same moment.
            link.Damper.Failed(timers.Now);
            SetDown(link, $"{port} is no longer live");
        }
        else if (becameLive && port is { Role: PortRole.InterSwitch, LeadsToHosts: false })
        {
            BecameLive?.Invoke(port);
        }
        else if (port.Role == PortRole.Down || port is { Role: PortRole.InterSwitch, LeadsToHosts: true })
        {
            port.UpSince = timers.Now;
            SetRole(port, PortRole.Probing);
        }
    }

    private Port? AddPort(Switch owner, uint number)
    {
        // A deleted port looks like one that is down. Either can be forgotten: it is added again when it is next named.
        bool IsDisused(Port port) => port is { Role: PortRole.Down, Link: null, Bond: [] } && !port.HasHosts
            && !owner.Tables.HasRule(new RuleKey(RuleKind.Egress, port.Id.Value));

        if (owner.Ports.Count == GroupEntry.MaxPorts && owner.Ports.Values.FirstOrDefault(IsDisused) is { } disused)
        {
            owner.Ports.Remove(disused.Id.Value);
            portOfLink[disused.Access.Index] = null;
        }

        if (owner.Ports.Count == GroupEntry.MaxPorts)
        {
            events.WarnOnce(owner.Name, $"{owner} has over {GroupEntry.MaxPorts} ports, and the rest are not used");
            return null;
        }

        var slot = number % EntryIds.PortSlots;
        while (owner.Ports.Values.Any(other => other.Slot == slot))
        {
            slot = (slot + 1) % EntryIds.PortSlots;
        }

        var added = new Port(owner, new PortId(number), portsAdded++, slot, Graph.AddAccessLink(owner.Node));
        portOfLink.AddRange(added, null);
        return owner.Ports[number] = added;
    }
}
