using Espalier.Control.Agents;
using Espalier.Control.Lineup;
using Espalier.Control.Membership;
using Espalier.Control.Packets;
using Espalier.Control.Pipeline;
using Espalier.Control.Planning;
using Espalier.Control.Planning.Admission;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Protection;
using Espalier.Control.Sources;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Restart;

/// <summary>
/// Takes the streams, their trees and their viewers from what the switches hold. A port keeps its streams until its
/// hosts have had time to report again.
/// </summary>
internal sealed class StreamAdoption(
    Timers timers,
    Fabric fabric,
    LinkDelays delays,
    Segments segments,
    GroupTable groups,
    Querier querier,
    MembershipTracker membership,
    Senders senders,
    StreamProtection protection,
    RouterPorts routers,
    InterfaceStateMachine interfaces,
    AdmissionControl admission)
{
    /// <summary>Part of a procedure.</summary>
    /// <param name="adopted">Receives the streams that were found.</param>
    public IEnumerable<Until> Adopt(
        Dictionary<Switch, Entries> tables, ILookup<Port, FoundBypass> bypasses, List<MulticastStream> adopted)
    {
        foreach (var (owner, found) in tables)
        {
            routers.Adopt(owner, found);
        }

        // One that forwards goes before one that drops, which may be a duplicate of the same sender. Then
        // the older goes first, which was the main sender.
        var opened = tables
            .SelectMany(table => FlowsOf(table, RuleKind.Ingress))
            .OrderBy(each => each.Flow.Instructions is { Group: null, GotoTable: null, Output: null })
            .ThenBy(each => each.Flow.Cookie)
            .Select(each => (Stream: Open(each.At, each.Flow, tables[each.At])!, each.Flow))
            .Where(each => each.Stream is not null)
            .OrderByDescending(each => each.Stream.Priority)
            .ToList();
        adopted.AddRange(opened.Select(each => each.Stream));
        yield return Until.Idle;

        var transits = tables
            .SelectMany(table => FlowsOf(table, RuleKind.Transit).Concat(FlowsOf(table, RuleKind.Shadow)))
            .ToLookup(each => (each.At, new RuleKey(each.Flow.Cookie).Id), each => each.Flow);
        foreach (var (stream, flow) in opened.Where(each => !each.Stream.IsClosed))
        {
            var (edges, viewers) = Trace(stream, flow, tables, bypasses, transits);
            AdoptTree(stream, edges, viewers);
        }

        yield return Until.Idle;

        // A stream has a flow for the label of each of its detours, at the switch where that ends.
        foreach (var (stream, ingress) in opened.Where(each => !each.Stream.IsClosed))
        {
            var id = new RuleKey(ingress.Cookie).Id;
            protection.Adopt(stream, stream.Tree.Edges.Select(edge => bypasses[fabric.PortOf(edge)!].FirstOrDefault(
                bypass => transits[(bypass.End, id)].Any(flow => flow.Match.EthDst == Labels.OfBypass(bypass.Id))))
                .Select(bypass => bypass?.Detour).OfType<Detour>().ToList());
        }

        tables.Keys.ToList().ForEach(querier.SendStartupQueries);
        groups.All.ToList().ForEach(admission.Rematch);
    }

    private static IEnumerable<(Switch At, FlowEntry Flow)> FlowsOf(
        KeyValuePair<Switch, Entries> table, RuleKind kind) =>
        table.Value.FlowsOf(kind).Where(flow => flow.Table == Table.Classify).Select(flow => (table.Key, flow));

    /// <summary>Follows a stream from its first switch as its packets go.</summary>
    private (List<LinkId> Edges, List<Segment> Viewers) Trace(
        MulticastStream stream,
        FlowEntry ingress,
        Dictionary<Switch, Entries> tables,
        ILookup<Port, FoundBypass> bypasses,
        ILookup<(Switch At, ulong Id), FlowEntry> transits)
    {
        // In the middle of a move, the first switch labels the packets, and they follow the new tree.
        var group = tables[stream.Ingress.Switch].Groups.GetValueOrDefault(ingress.Instructions.Group ?? 0).Entry;
        var label = group.Buckets.Any(bucket => bucket.EthDst == Labels.NewTree) ? Labels.NewTree : (ulong?)null;
        IEnumerable<FlowEntry> FlowsAt(Switch at) => transits[(at, new RuleKey(ingress.Cookie).Id)];
        List<FlowEntry> Onward(Switch at, Port? by) => [.. FlowsAt(at).Where(
            flow => flow.Match.EthDst == label && (by is null || flow.Match.InPort == by.Id.Value))];

        var (edges, viewers) = (new List<LinkId>(), new List<Segment>());
        List<(Switch At, FlowEntry Flow)> reached = [(stream.Ingress.Switch, ingress)];
        HashSet<Switch> seen = [stream.Ingress.Switch];
        for (var next = 0; next < reached.Count; next++)
        {
            var (at, flow) = reached[next];
            foreach (var (number, tag) in StreamRule.OutputsOf(flow, tables[at]))
            {
                var port = at.Ports.GetValueOrDefault(number);
                if (port is { Role: PortRole.Host })
                {
                    var lan = stream.Key.Group.Lan;
                    if (port.Vlans.VlanOf(tag) is { } vlan
                        && segments.Open(port, lan with { Vlan = vlan }, isTrusted: true) is { } viewer)
                    {
                        viewers.Add(viewer);
                    }
                }
                else if (port?.Link is { IsUp: true } link && link.Opposite(port) is var far
                    && Onward(far.Switch, by: far) is [var onward, ..] && seen.Add(far.Switch))
                {
                    edges.Add(link.Leaving(port));
                    reached.Add((far.Switch, onward));
                }
                else if (port is not null && FoundBypass.InUse(bypasses[port], FlowsAt) is { } bypass
                    && Onward(bypass.End, by: null) is [var merged, ..] && seen.Add(bypass.End))
                {
                    // The link failed while no controller ran. The tree takes over the detour's links.
                    edges.AddRange(bypass.Path);
                    reached.Add((bypass.End, merged));
                }
            }
        }

        return (edges, viewers);
    }

    private MulticastStream? Open(Switch owner, in FlowEntry flow, Entries found)
    {
        // A stream that was only awaited has no idle timeout. It is opened again when a viewer has reported.
        if (flow.IdleTimeout == 0 || flow.Match.InPort is not { } number
            || (flow.Match.Source(), flow.Match.Destination()) is not ({ } sender, { } group)
            || owner.Ports.GetValueOrDefault(number) is not { Role: PortRole.Host } port
            || !port.Vlans.Carries(flow.Vlan()))
        {
            return null;
        }

        var key = new StreamKey(port, sender, new GroupKey(group, flow.Vlan()));
        var id = (uint)new RuleKey(flow.Cookie).Id;
        return senders.Open(key, new Opening
        {
            InheritedId = id,
            InheritedRate = new Rate(found.Meters.GetValueOrDefault(id).Entry.Rate * 1000L),
            IsReport = flow.Instructions.GotoTable == Table.ArpAndSamples,
            HasPriorityTag = flow.Instructions.Vlan.Operation is VlanOperation.Set or VlanOperation.Pop,
        });
    }

    private void AdoptTree(MulticastStream stream, List<LinkId> edges, List<Segment> viewers)
    {
        // Nothing makes a router repeat its Joins before their time.
        TimeSpan Expiry(Segment viewer) => timers.Now
            + (routers.KindOf(viewer) is { SpeaksPim: true } ? RouterPorts.JoinHoldTime : querier.StartupQueryTime);
        viewers.RemoveAll(viewer => stream.Channel is null
            || membership.KeyOf(viewer, stream.Group.Address) != stream.Group.Key
            || !membership.Add(viewer, stream.Group.Address, RecordKind.Inherited, stream.Sender, Expiry(viewer)));
        viewers.ForEach(viewer => querier.QueryInherited(viewer, stream.Group.Address));
        if (stream.HasBound)
        {
            edges.ForEach(edge => delays.Doubt(fabric.PortOf(edge)!.Link!));
        }

        stream.Tree.Reshape(edges, viewers.Select(viewer => viewer.Switch.Node));
        foreach (var subscription in viewers.Select(viewer => groups.SubscriptionOf(viewer, stream.Group.Key)!))
        {
            if (stream.InterfaceOf(subscription) is not null || stream.OutputFor(subscription) is not { } output)
            {
                continue;
            }

            // It takes its host's link now, ahead of every join that has come meanwhile.
            var oif = interfaces.Add(stream, subscription, output, askedAt: null);
            if (stream.Tree.IsMember(oif.Node))
            {
                interfaces.TryJoin(oif, isRunning: true);
            }
        }
    }
}
