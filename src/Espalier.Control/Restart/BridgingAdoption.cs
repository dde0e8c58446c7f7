using Espalier.Control.Bridging;
using Espalier.Control.Packets;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;

namespace Espalier.Control.Restart;

/// <summary>Takes the spanning tree, the hosts and the routes to them from what the switches hold.</summary>
internal sealed class BridgingAdoption(
    Fabric fabric, SpanningTree spanningTree, HostTable hosts, PortInstaller ports, UnreservedMeters meters)
{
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
            group => group.Entry.Id < EntryIds.First && group.Entry.Ports.Contains(port.Id.Value));

        foreach (var link in fabric.Links.Where(link => tables.ContainsKey(link.A.Switch)))
        {
            spanningTree.Adopt(link, IsFlooded(link.A) && IsFlooded(link.B));
        }

        ports.MarkAllDirty();
    }

    private void AdoptHosts(Dictionary<Switch, Entries> tables)
    {
        foreach (var (owner, found) in tables)
        {
            foreach (var flow in found.FlowsOf(RuleKind.Host))
            {
                if (flow.Match is { EthSrc: { } mac, InPort: { } number }
                    && owner.Ports.TryGetValue(number, out var port) && hosts.Find(new MacAddress(mac)) is null)
                {
                    hosts.Learn(new MacAddress(mac), port);
                }
            }
        }

        foreach (var (owner, found) in tables)
        {
            foreach (var flow in found.FlowsOf(RuleKind.Route))
            {
                if (hosts.Find(new MacAddress(flow.Match.EthDst ?? 0)) is { } host)
                {
                    hosts.Route(host, owner);
                }
            }
        }
    }
}
