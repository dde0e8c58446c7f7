using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Bridging;

/// <summary>Learns where the hosts of each VLAN are, and routes unicast to them by the least cost.</summary>
internal sealed class HostTable(
    Network network,
    Timers timers,
    EventReporter events,
    ActiveConfiguration settings,
    Fabric fabric,
    PortLimits limits)
{
    /// <summary>Of moves that follow each other closely the first is reported, and this one brings a warning.</summary>
    private const int MovesToWarn = 10;

    private static readonly TimeSpan Closely = TimeSpan.FromSeconds(5);

    /// <summary>By when the frames that were on their way round a loop have come in.</summary>
    private static readonly TimeSpan DrainingTime = TimeSpan.FromMilliseconds(250);

    private readonly HostCounts counts = new();
    private readonly Dictionary<HostKey, Host> hosts = [];
    private bool routesAreStale;

    /// <summary>A host has been seen for the first time, or on another port.</summary>
    public event Action<Host>? Located;

    /// <summary>A host that is known on another port has been seen on this one.</summary>
    public event Action<Port>? SeenElsewhere;

    public Host? Find(MacAddress mac, VlanId vlan = default) => hosts.GetValueOrDefault(new HostKey(mac, vlan));

    /// <summary>The hosts of all its VLANs together.</summary>
    public int CountAt(Port port) => counts.At(port);

    public int CountAt(Port port, VlanId vlan) => counts.At(port, vlan);

    /// <summary>The VLANs on which a port has hosts, but for the untagged network.</summary>
    public IEnumerable<VlanId> VlansAt(Port port) => counts.VlansAt(port);

    public void OnLinkChanged() => routesAreStale = true;

    public void OnFiguresChanged(LinkId link, LinkFigures before) =>
        routesAreStale |= before.Cost != network.Topology[link].Cost;

    public void OnRoleChanged(Port port)
    {
        if (CountAt(port) > 0)
        {
            hosts.Values.Where(host => host.Port == port).ToList().ForEach(Forget);
        }
    }

    public void OnVlansChanged(Port port)
    {
        var known = CountAt(port) > 0 ? hosts.Values.Where(host => host.Port == port).ToList() : [];
        known.FindAll(host => !port.Vlans.Carries(host.Vlan)).ForEach(Forget);
    }

    /// <summary>Forgets the hosts that a loop made seem to be on a port.</summary>
    public void OnLoopBroken(Port port)
    {
        void ForgetMoved() =>
            hosts.Values.Where(host => host.Port == port && HasJustMoved(host)).ToList().ForEach(Forget);

        ForgetMoved();
        timers.After(DrainingTime, ForgetMoved);
    }

    public void Learn(MacAddress mac, VlanId vlan, Port port)
    {
        var (key, known) = (new HostKey(mac, vlan), Find(mac, vlan));
        if (port.Role != PortRole.Host || mac.IsMulticast || known?.Port == port || !port.Vlans.Carries(vlan))
        {
            return;
        }

        if (known is not null)
        {
            SeenElsewhere?.Invoke(port);
        }

        if (counts.LimitMetBy(port, vlan, settings.Current.Limits) is { } limit)
        {
            limits.Refuse(limit, port);
            return;
        }

        var routed = known?.Routed.ToList() ?? [];
        var host = known is null ? new Host(key, port) : Move(known, port);
        hosts[key] = host;
        counts.Add(host, 1);
        port.Switch.Tables.Set(key.Learnt, new HostRule(key, port.Id));
        routed.ForEach(from => Route(host, from));
        Located?.Invoke(host);
    }

    /// <summary>The host's own switch has heard nothing from it for long.</summary>
    public void OnSilent(HostKey key, Switch at)
    {
        if (hosts.GetValueOrDefault(key) is { } host && host.Port.Switch == at)
        {
            Forget(host);
        }
    }

    /// <summary>Gives each switch on the way from one switch to a host a route to it.</summary>
    public void Route(Host host, Switch from, BarrierWait? wait = null)
    {
        var paths = network.Routes.Towards(host.Port.Switch.Node, Metric.Cost);
        for (var at = from; paths.DistanceTo(at.Node) is not null && host.Routed.Add(at);)
        {
            var port = PortTowards(host, at, paths);
            at.Tables.Set(host.Key.Route, new RouteRule(host.Mac, host.Vlan, port.Id), wait);
            at = port.Link?.Opposite(port).Switch ?? at;
        }
    }

    /// <summary>Gives the switches at so many hops from each host their present route to it.</summary>
    /// <returns>Whether there are switches farther away.</returns>
    public bool Reroute(int hops, BarrierWait wait)
    {
        var isMore = false;
        foreach (var host in hosts.Values)
        {
            var paths = network.Routes.Towards(host.Port.Switch.Node, Metric.Cost);
            foreach (var at in host.Routed.ToList())
            {
                var (distance, port) = (paths.DistanceTo(at.Node)?.Hops, PortTowards(host, at, paths));
                isMore |= distance > hops;

                // The switches that are new on its way get their routes a wave or more before it.
                if (distance > 1 && port.Link?.Opposite(port).Switch is { } next)
                {
                    Route(host, next, wait);
                }

                if (distance == hops)
                {
                    at.Tables.Set(host.Key.Route, new RouteRule(host.Mac, host.Vlan, port.Id), wait);
                }
            }
        }

        return isMore;
    }

    public void Update()
    {
        if (routesAreStale)
        {
            routesAreStale = false;
            foreach (var host in hosts.Values)
            {
                Unroute(host).ForEach(from => Route(host, from));
            }
        }
    }

    private static List<Switch> Unroute(Host host)
    {
        var routed = host.Routed.ToList();
        host.Routed.Clear();
        routed.ForEach(at => at.Tables.Set(host.Key.Route, null));
        return routed;
    }

    private Port PortTowards(Host host, Switch from, ShortestPaths paths) =>
        paths.LinkInto(from.Node) is { } link ? fabric.PortOf(link.Reverse)! : host.Port;

    private bool HasJustMoved(Host host) => timers.Now - host.MovedAt < Closely;

    private Host Move(Host host, Port to)
    {
        var (key, moves) = (host.Key, HasJustMoved(host) ? host.Moves + 1 : 1);
        if (moves == 1)
        {
            events.Report(EventKind.HostMoved, to.Switch.Name, $"Host {key} has moved from {host.Port} to {to}");
        }
        else if (moves == MovesToWarn)
        {
            events.WarnOnce(to.Switch.Name, $"Hosts keep moving between {host.Port} and {to}. Look for a loop or an "
                + "address in use twice, or set `bond: true` under `links` if those ports are a bond");
        }

        Forget(host);
        return new Host(key, to) { MovedAt = timers.Now, Moves = moves };
    }

    private void Forget(Host host)
    {
        Unroute(host);
        hosts.Remove(host.Key);
        counts.Add(host, -1);
        host.Port.Switch.Tables.Set(host.Key.Learnt, null);
    }
}
