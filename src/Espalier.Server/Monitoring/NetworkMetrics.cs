using Espalier.Control.Views;
using Espalier.Server.Queries;
using Prometheus;

namespace Espalier.Server.Monitoring;

/// <summary>The series of switches, links, host ports and routers.</summary>
internal static class NetworkMetrics
{
    public static void Add(MetricFactory metrics, NetworkSnapshot snapshot)
    {
        var switches = new Family<SwitchView>(metrics, snapshot.Switches, ["switch"], one => [one.Name]);
        switches.Gauge("espalier_switch_up", "1 while the switch is connected.", one => one.Up ? 1 : 0);
        switches.Gauge("espalier_switch_drained", "1 while it is out of transit.", one => one.IsDrained ? 1 : 0);
        switches.Gauge("espalier_switch_entries", "Flows, groups and meters in the switch.", one => one.Entries);

        var links = new Family<LinkView>(
            metrics,
            snapshot.InterSwitchLinks,
            ["from", "to", "port"],
            link => [link.From, link.To!, link.Port.ToString()]);
        links.Gauge("espalier_link_up", "1 while this direction of the link works.", link => link.Up ? 1 : 0);
        links.Gauge(
            "espalier_link_drained", "1 while it or a switch of it is drained.", link => link.IsDrained ? 1 : 0);
        links.Gauge("espalier_link_avoided", "1 while it is avoided for its loss.", link => link.IsAvoided ? 1 : 0);
        links.Gauge(
            "espalier_link_capacity_bytes_per_second",
            "What the link can carry.",
            link => link.Figures.Capacity.BytesPerSecond);
        links.Gauge(
            "espalier_link_reservable_bytes_per_second",
            "The most that may be reserved.",
            link => link.Limit.BytesPerSecond);
        links.Gauge(
            "espalier_link_reserved_bytes_per_second",
            "What channels, reservations and detours hold, headroom included.",
            link => link.Reserved.BytesPerSecond);
        links.Gauge(
            "espalier_link_backup_bytes_per_second",
            "The part of that which is held for detours.",
            link => link.Backup.BytesPerSecond);
        links.Gauge(
            "espalier_link_queued",
            "1 where each reservation has a queue of its own.",
            link => link.Queueing == Queueing.Queued ? 1 : 0);
        links.Gauge("espalier_link_delay_seconds", "The delay in use.", link => link.Figures.Delay.TotalSeconds);
        links.Counter(
            "espalier_link_transmitted_bytes_total", "What the port has sent.", link => link.TransmittedBytes);
        AddPorts(metrics, snapshot);
        AddLosses(metrics, snapshot);
        AddRouters(metrics, snapshot);
    }

    /// <summary>The host ports that have series. That of an unknown capacity would say nothing.</summary>
    private static IEnumerable<LinkView> PortsIn(NetworkSnapshot snapshot)
    {
        var routers = snapshot.RouterPorts.Select(router => (router.Switch, router.Port)).ToHashSet();
        return snapshot.HostLinks.Where(link => link.Name is not null || link.Origins.Capacity != Origin.Default
            || routers.Contains((link.From, link.Port)));
    }

    private static void AddPorts(MetricFactory metrics, NetworkSnapshot snapshot)
    {
        var ports = new Family<(LinkView Link, InwardView? In)>(
            metrics,
            PortsIn(snapshot).SelectMany(link => new[] { (link, null), (link, link.Inward) }),
            ["switch", "port", "name", "direction"],
            way => [way.Link.From, $"{way.Link.Port}", way.Link.Name ?? "", way.In is null ? "out" : "in"]);
        ports.Gauge(
            "espalier_port_capacity_bytes_per_second",
            "What a host's or router's link can carry.",
            way => way.Link.Figures.Capacity.BytesPerSecond);
        ports.Gauge(
            "espalier_port_reservable_bytes_per_second",
            "The most that may be reserved on it.",
            way => (way.In?.Limit ?? way.Link.Limit).BytesPerSecond);
        ports.Gauge(
            "espalier_port_reserved_bytes_per_second",
            "What is reserved on it, headroom included.",
            way => (way.In?.Reserved ?? way.Link.Reserved).BytesPerSecond);
        ports.Counter(
            "espalier_port_bytes_total", "What it has carried.", way => way.In?.Bytes ?? way.Link.TransmittedBytes);
    }

    /// <summary>What hosts receive is not known, so their links have no series for the wire.</summary>
    private static void AddLosses(MetricFactory metrics, NetworkSnapshot snapshot)
    {
        static string[] LabelsOf(LinkView link) => [link.From, link.To ?? link.Name ?? "hosts", $"{link.Port}"];
        var links = snapshot.InterSwitchLinks.AddRange(
            PortsIn(snapshot).UnionBy(
                snapshot.HostLinks.Where(link => link.Loss.LostInQueues > 0), link => (link.From, link.Port)));
        var places = new Family<(LinkView Link, bool IsWire)>(
            metrics,
            links.SelectMany(link => link.To is null ? [(link, false)] : new[] { (link, true), (link, false) }),
            ["from", "to", "port", "where"],
            place => [.. LabelsOf(place.Link), place.IsWire ? "wire" : "queue"]);
        places.Counter(
            "espalier_link_lost_packets_total",
            "What was sent and did not arrive.",
            place => place.IsWire ? place.Link.Loss.LostOnWire : place.Link.Loss.LostInQueues);
        places.Gauge(
            "espalier_link_loss_ratio",
            "The share that it is losing; 0 while it is sound.",
            place => place.IsWire ? place.Link.Loss.OnWire : place.Link.Loss.InQueues);
        new Family<(LinkView Link, HurtViewers Hurt)>(
                metrics,
                links.SelectMany(link => link.Hurt, (link, hurt) => (link, hurt)),
                ["from", "to", "port", "channel"],
                each => [.. LabelsOf(each.Link), each.Hurt.Channel])
            .Gauge("espalier_link_hurt_viewers", "Viewers who lose packets to the link.", each => each.Hurt.Viewers);
    }

    private static void AddRouters(MetricFactory metrics, NetworkSnapshot snapshot)
    {
        // A port has a view for each VLAN and family, and one series for them all.
        var byPort = snapshot.RouterPorts.GroupBy(router => (router.Switch, Port: router.Port.ToString())).ToList();
        var bySwitch = byPort.ToLookup(port => port.Key.Switch);
        new Family<SwitchView>(metrics, snapshot.Switches, ["switch"], one => [one.Name])
            .Gauge("espalier_router_ports", "Ports that lead to multicast routers.", one => bySwitch[one.Name].Count());

        var ports = new Family<IGrouping<(string Switch, string Port), RouterPortView>>(
            metrics, byPort, ["switch", "port"], port => [port.Key.Switch, port.Key.Port]);
        ports.Gauge(
            "espalier_router_requested_groups",
            "Groups asked of the port.",
            port => port.Sum(router => router.Requests.Length));
        ports.Gauge(
            "espalier_router_arriving_groups",
            "Those of them that come in by it.",
            port => port.Sum(router => router.Arriving));
    }
}
