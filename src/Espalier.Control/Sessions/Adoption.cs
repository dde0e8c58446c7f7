using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Parts;

/// <summary>
/// Rebuilds the engine's state from what the switches hold, so that the rules that follow from it are the ones already
/// there. A port keeps its streams until its hosts have had time to ask for them again.
/// </summary>
internal sealed class Adoption(
    Context context,
    Fabric fabric,
    Membership membership,
    Carriage carriage,
    Ordinary ordinary,
    Reservations reservations)
{
    /// <returns>The number of streams adopted.</returns>
    public int Adopt(Dictionary<Switch, Entries> tables)
    {
        AdoptFloodTree(tables);
        AdoptHosts(tables);
        reservations.Adopt(tables);
        var transits = tables
            .SelectMany(table => table.Value.FlowsOf(RuleKind.Transit).Select(flow => (At: table.Key, Flow: flow)))
            .ToLookup(each => (each.At, new RuleKey(each.Flow.Cookie).Id, each.Flow.Match.InPort), each => each.Flow);

        // One that forwards goes before one that drops, which may be an impostor of the same sender.
        var ingresses = tables
            .SelectMany(table => table.Value.FlowsOf(RuleKind.Ingress).Select(flow => (table.Key, flow)));
        var adopted = ingresses.OrderBy(each => each.flow.Instructions.Group is null)
            .Select(each => (Stream: Open(each.Key, each.flow), each.flow))
            .Where(each => each.Stream is not null)
            .OrderByDescending(each => each.Stream!.Priority)
            .ToList();
        foreach (var (stream, flow) in adopted)
        {
            AdoptTree(stream!, flow, tables, transits);
        }

        foreach (var port in tables.Keys.SelectMany(each => each.HostPorts))
        {
            membership.Querier.AskAfresh(port);
        }

        membership.Groups.All.ToList().ForEach(carriage.Admission.Revisit);
        return adopted.Count;
    }

    private void AdoptFloodTree(Dictionary<Switch, Entries> tables)
    {
        bool Flooded(Port port) => tables.TryGetValue(port.Switch, out var found)
            && found.Groups.TryGetValue(Ids.FloodGroup, out var group) && group.Entry.Ports.Contains(port.Id.Value);
        foreach (var trunk in fabric.Trunks.Where(trunk => tables.ContainsKey(trunk.A.Switch)))
        {
            trunk.Floods = Flooded(trunk.A) && Flooded(trunk.B);
        }

        fabric.Switches.ToList().ForEach(ordinary.Ports.Touch);
    }

    private void AdoptHosts(Dictionary<Switch, Entries> tables)
    {
        foreach (var (owner, found) in tables)
        {
            foreach (var flow in found.FlowsOf(RuleKind.Host))
            {
                if (flow.Match is { EthSrc: { } mac, InPort: { } number }
                    && owner.Ports.TryGetValue(number, out var port)
                    && ordinary.Hosts.Find(new MacAddress(mac)) is null)
                {
                    ordinary.Hosts.Learn(new MacAddress(mac), port);
                }
            }
        }

        foreach (var (owner, found) in tables)
        {
            foreach (var flow in found.FlowsOf(RuleKind.Route))
            {
                if (ordinary.Hosts.Find(new MacAddress(flow.Match.EthDst ?? 0)) is { } host)
                {
                    ordinary.Hosts.Route(host, owner);
                }
            }
        }
    }

    private Stream? Open(Switch owner, in FlowEntry flow)
    {
        if (flow.Match is not { InPort: { } number, Ipv4Src: { } sender, Ipv4Dst: { } group }
            || owner.Ports.GetValueOrDefault(number) is not { Role: PortRole.Host } port)
        {
            return null;
        }

        var key = new StreamKey(port, IpAddress.FromV4(sender), IpAddress.FromV4(group));
        var stream = carriage.Senders.Open(key, mac: null, (uint)new RuleKey(flow.Cookie).Id);
        stream?.IsBuilt = stream.Usage.Offered.IsInherited = stream.Usage.Dropped.IsInherited = true;
        return stream;
    }

    /// <summary>Follows a stream from its first switch as its packets go, and takes that way as its tree.</summary>
    private void AdoptTree(
        Stream stream,
        FlowEntry ingress,
        Dictionary<Switch, Entries> tables,
        ILookup<(Switch At, ulong Id, uint? InPort), FlowEntry> transits)
    {
        var (edges, viewers) = (new List<LinkId>(), new List<Port>());
        List<(Switch At, FlowEntry Flow)> reached = [(stream.Ingress.Switch, ingress)];
        HashSet<Switch> seen = [stream.Ingress.Switch];
        for (var next = 0; next < reached.Count; next++)
        {
            var (at, flow) = reached[next];
            var outputs = tables[at].Groups.GetValueOrDefault(flow.Instructions.Group ?? 0).Entry.Ports;
            foreach (var port in outputs.Select(number => at.Ports.GetValueOrDefault(number)))
            {
                if (port is { Role: PortRole.Host })
                {
                    viewers.Add(port);
                }
                else if (port?.Trunk is { IsUp: true } trunk && trunk.Opposite(port) is var far
                    && transits[(far.Switch, new RuleKey(ingress.Cookie).Id, far.Id.Value)].ToList() is [var onward, ..]
                    && seen.Add(far.Switch))
                {
                    edges.Add(trunk.Leaving(port));
                    reached.Add((far.Switch, onward));
                }
            }
        }

        var expires = context.Now + membership.Querier.AfreshTime;
        viewers.RemoveAll(port => stream.Channel is null
            || !membership.Ports.Add(port, stream.Group.Address, InterestKind.Inherited, stream.Sender, expires));
        stream.Tree.Reshape(edges, viewers.Select(port => port.Switch.Node));
        var wishes = viewers.Select(port => stream.Group.SubscriptionOf(port)!);
        foreach (var wish in wishes.Where(wish => wish.DeliveryOf(stream) is null))
        {
            // It takes its hosts' link now, ahead of every join that has come meanwhile.
            var delivery = carriage.Admission.Deliveries.Add(stream, wish, askedAt: null);
            if (stream.Tree.IsMember(delivery.Node))
            {
                carriage.Admission.Deliveries.TryBegin(delivery);
            }
        }
    }
}
