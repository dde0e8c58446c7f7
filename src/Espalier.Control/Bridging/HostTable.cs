using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Bridging;

/// <summary>A station that has sent something, and the switches that have a route to it.</summary>
internal sealed class Host(MacAddress mac, Port port)
{
    public MacAddress Mac => mac;

    public Port Port => port;

    public HashSet<Switch> Routed { get; } = [];

    /// <summary>When it came here from another port, if it did.</summary>
    public TimeSpan? MovedAt { get; init; }

    /// <summary>How many moves it has made that followed each other closely.</summary>
    public int Moves { get; init; }
}

/// <summary>
/// Learns where hosts are, and routes unicast to them by the least cost. A route is made when a packet first needs it,
/// and that packet is delivered from here: so it arrives once, whichever switch installs the route first.
/// </summary>
internal sealed class HostTable(
    Network network,
    Timers timers,
    EventReporter events,
    ActiveConfiguration settings,
    Fabric fabric,
    PortLimits limits,
    GuardedPorts guarded)
{
    /// <summary>
    /// Bytes a second from one port, for hosts that nobody knows, that are copied to every host port.
    /// </summary>
    private const int FloodBytesPerSecond = 16_000;

    /// <summary>Of moves that follow each other closely the first is reported, and this one brings a warning.</summary>
    private const int MovesToWarn = 10;

    private static readonly TimeSpan Closely = TimeSpan.FromSeconds(5);

    /// <summary>By when the frames that were on their way round a loop have come in.</summary>
    private static readonly TimeSpan DrainingTime = TimeSpan.FromMilliseconds(250);

    private readonly IdTable<(int Hosts, TokenBucket Floods)> ports = new();
    private readonly Dictionary<MacAddress, Host> hosts = [];
    private bool routesAreStale;

    /// <summary>A host has been seen for the first time, or on another port.</summary>
    public event Action<Host>? Located;

    /// <summary>A host that is known on another port has been seen on this one.</summary>
    public event Action<Port>? SeenElsewhere;

    public Host? Find(MacAddress mac) => hosts.GetValueOrDefault(mac);

    public int CountAt(Port port) => ports[port.Index].Hosts;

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

    /// <summary>Forgets the hosts that a loop made seem to be on a port.</summary>
    public void OnLoopBroken(Port port)
    {
        void ForgetMoved() =>
            hosts.Values.Where(host => host.Port == port && HasJustMoved(host)).ToList().ForEach(Forget);

        ForgetMoved();
        timers.After(DrainingTime, ForgetMoved);
    }

    public void Learn(MacAddress mac, Port port)
    {
        var known = Find(mac);
        if (port.Role != PortRole.Host || mac.IsMulticast || known?.Port == port)
        {
            return;
        }

        if (known is not null)
        {
            SeenElsewhere?.Invoke(port);
        }

        if (CountAt(port) >= settings.Current.Limits.HostsPerPort)
        {
            limits.Refuse(Limit.Hosts, port);
            return;
        }

        var routed = known?.Routed.ToList() ?? [];
        var host = known is null ? new Host(mac, port) : Move(known, port);
        hosts[mac] = host;
        ports[port.Index].Hosts++;
        port.Switch.Tables.Set(new RuleKey(RuleKind.Host, mac.Value), new HostRule(mac, port.Id));
        routed.ForEach(from => Route(host, from));
        Located?.Invoke(host);
    }

    /// <summary>The host's own switch has heard nothing from it for long.</summary>
    public void OnSilent(MacAddress mac, Switch at)
    {
        if (Find(mac) is { } host && host.Port.Switch == at)
        {
            Forget(host);
        }
    }

    /// <summary>Delivers a unicast frame that a switch had no route for.</summary>
    public void Relay(Port from, in EthernetFrame frame, ReadOnlySpan<byte> bytes)
    {
        var source = Find(frame.Source);
        var origin = from.Role == PortRole.Host ? from : source?.Port;
        if (Find(frame.Destination) is { } destination)
        {
            Route(destination, from.Switch);
            if (source is not null)
            {
                Route(source, destination.Port.Switch);
            }

            if (destination.Port != origin && destination.Routed.Contains(from.Switch))
            {
                destination.Port.Send(bytes);
            }
        }
        else if (ports[from.Index].Floods.TryTake(timers.Now, FloodBytesPerSecond, bytes.Length))
        {
            var length = bytes.Length;
            foreach (var each in fabric.Switches)
            {
                var others = each.HostPorts.Where(port => port != origin && guarded.TryRelay(port, length));
                each.Send([.. others.Select(port => port.Id.Value)], bytes);
            }
        }
    }

    /// <summary>Gives each switch on the way from one switch to a host a route to it.</summary>
    public void Route(Host host, Switch from)
    {
        var paths = network.Routes.Towards(host.Port.Switch.Node, Metric.Cost);
        for (var at = from; paths.DistanceTo(at.Node) is not null && host.Routed.Add(at);)
        {
            var port = paths.LinkInto(at.Node) is { } link ? fabric.PortOf(link.Reverse)! : host.Port;
            at.Tables.Set(new RuleKey(RuleKind.Route, host.Mac.Value), new RouteRule(host.Mac, port.Id));
            at = port.Link?.Opposite(port).Switch ?? at;
        }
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
        routed.ForEach(at => at.Tables.Set(new RuleKey(RuleKind.Route, host.Mac.Value), null));
        return routed;
    }

    private bool HasJustMoved(Host host) => timers.Now - host.MovedAt < Closely;

    private Host Move(Host host, Port to)
    {
        var (mac, moves) = (host.Mac, HasJustMoved(host) ? host.Moves + 1 : 1);
        if (moves == 1)
        {
            events.Report(EventKind.HostMoved, to.Switch.Name, $"Host {mac} has moved from {host.Port} to {to}");
        }
        else if (moves == MovesToWarn)
        {
            events.WarnOnce(to.Switch.Name, $"Hosts keep moving between {host.Port} and {to}. Look for a loop or an "
                + "address in use twice, or set `bond: true` under `links` if those ports are a bond");
        }

        Forget(host);
        return new Host(mac, to) { MovedAt = timers.Now, Moves = moves };
    }

    private void Forget(Host host)
    {
        Unroute(host);
        hosts.Remove(host.Mac);
        ports[host.Port.Index].Hosts--;
        host.Port.Switch.Tables.Set(new RuleKey(RuleKind.Host, host.Mac.Value), null);
    }
}
