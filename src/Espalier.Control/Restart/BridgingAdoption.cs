using Espalier.Control.Bridging;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;

namespace Espalier.Control.Restart;

/// <summary>Takes the spanning tree, the hosts and the routes to them from what the switches hold.</summary>
internal sealed class BridgingAdoption(
    Fabric fabric, SpanningTree spanningTree, HostTable hosts, PortInstaller ports, UnreservedMeters meters)
{
    /// <summary>The host ports that carried only some VLANs. They alone drop frames with two tags.</summary>
    public static IEnumerable<Port> Restricted(Switch owner, Entries found) => found.FlowsOf(RuleKind.HostPort)
        .Where(flow => flow.Match.EthType == Matches.TwoTags[0].EthType)
        .Select(flow => owner.Ports.GetValueOrDefault(flow.Match.InPort ?? 0))
        .OfType<Port>();

    /// <summary>The ports of a known speed that an earlier controller gave no egress meter.</summary>
    public static IEnumerable<Port> Unmetered(Switch arrived, Entries found) =>
        from flow in arrived.HasMeters ? found.FlowsOf(RuleKind.Egress) : []
        where flow is { Table: Table.Egress, Instructions: { Meter: null, Output: not null } }
        let port = arrived.Ports.GetValueOrDefault((uint)new RuleKey(flow.Cookie).Id)
        where port is { HasGuessedCapacity: false }
        select port;

    /// <summary>Keeps the ports that led to switches, or were blocked, from being taken for host ports.</summary>
    public void AdoptRoles(Switch arrived, Entries found)
    {
        foreach (var flow in found.FlowsOf(RuleKind.InterSwitchPort).Concat(found.FlowsOf(RuleKind.BlockedPort)))
        {
            var isBlocked = new RuleKey(flow.Cookie).Kind == RuleKind.BlockedPort;
            if (arrived.Ports.GetValueOrDefault(flow.Match.InPort ?? 0) is { Role: PortRole.Probing } port
                && (isBlocked || !port.LeadsToHosts))
            {
                fabric.SetRole(port, isBlocked ? PortRole.Blocked : PortRole.InterSwitch);
            }
        }
    }

    public void Adopt(Dictionary<Switch, Entries> tables)
    {
        AdoptSpanningTree(tables);
        AdoptHosts(tables);
        foreach (var (owner, found) in tables)
        {
            meters.Inherit(owner, found.Meters.Keys);
        }
    }

    private void AdoptSpanningTree(Dictionary<Switch, Entries> tables)
    {
        bool IsFlooded(Port port) => tables.TryGetValue(port.Switch, out var found) && found.Groups.Values.Any(
            group => group.Entry.Id < MeterIds.First && group.Entry.Ports.Contains(port.Id.Value));

        foreach (var link in fabric.Links.Where(link => tables.ContainsKey(link.A.Switch)))
        {
            spanningTree.Adopt(link, IsFlooded(link.A) && IsFlooded(link.B));
        }

        ports.MarkAllDirty();
    }

    private void AdoptHosts(Dictionary<Switch, Entries> tables)
    {
        IEnumerable<(Switch At, HostKey Key, uint? InPort)> Found(RuleKind kind) =>
            from table in tables
            from flow in table.Value.FlowsOf(kind)
            select (table.Key, HostKey.Of(new RuleKey(flow.Cookie)), flow.Match.InPort);

        foreach (var (at, key, number) in Found(RuleKind.Host))
        {
            if (at.Ports.TryGetValue(number ?? 0, out var port) && hosts.Find(key.Mac, key.Vlan) is null)
            {
                hosts.Learn(key.Mac, key.Vlan, port);
            }
        }

        foreach (var (at, key, _) in Found(RuleKind.Route))
        {
            if (hosts.Find(key.Mac, key.Vlan) is { } host)
            {
                hosts.Route(host, at);
            }
        }
    }
}
