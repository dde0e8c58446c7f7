using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.OpenFlow;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>Compares what hosts want, what the engine says, and where packets go, in a network that is quiet.</summary>
internal static class InvariantChecks
{
    /// <summary>Groups and meters from this id to the next belong to channels.</summary>
    private const uint FirstChannelId = 0x10000;
    private const uint LastChannelId = 0x2FFFF;

    public static void AssertInvariants(this Rig rig)
    {
        if (rig.Faults().ToList() is [_, ..] faults)
        {
            Assert.Fail($"{string.Join('\n', faults)}\n--\n{rig.LogTail}");
        }
    }

    /// <summary>It takes every viewer to be a host of the rig, and every reservation to be a channel's.</summary>
    public static IEnumerable<string> Faults(this Rig rig)
    {
        var sent = rig.Streams.Where(each => each is { IsOn: true, Sender.Port.IsUp: true })
            .DistinctBy(each => (each.Sender.Port, each.Address, each.Group))
            .ToList();
        var delivered = sent.ConvertAll(each => (Sent: each, Walked: new Walked(each.Walk(), rig.TreeOf(each))));
        var walks = delivered.Select(each => each.Walked).Concat(AwaitedWalks(rig)).ToList();
        return delivered.SelectMany(
            each => each.Walked.Tree is null && sent.Exists(other => IsServedCopy(rig, other, each.Sent))
                ? each.Walked.Walk.Hosts.Select(host => $"{host} gets a second copy, of {each.Sent}")
                : DeliveryFaults(rig, each.Sent, each.Walked))
            .Concat(LedgerFaults(rig, walks))
            .Concat(Leftovers(rig, walks))
            .Concat(CountFaults(rig))
            .Concat(BudgetChecks.Faults(rig));
    }

    public static TreeView? TreeOf(this Rig rig, TestStream sent) =>
        rig.Engine.Inspect.Trees(sent.Group).SingleOrDefault(
        tree => tree.Sender == sent.Address
            && (tree.Switch, tree.Port.Value) == (sent.Sender.Port.Switch.Name, sent.Sender.Port.Number));

    /// <summary>Whether a stream has a tree, and brings the same picture as another.</summary>
    private static bool IsServedCopy(Rig rig, TestStream stream, TestStream of) =>
        stream.Group == of.Group && rig.TreeOf(stream) is not null
        && (stream.Address == of.Address || (rig.IsRouterPort(stream.Sender.Port) && rig.IsRouterPort(of.Sender.Port)));

    public static bool IsRouterPort(this Rig rig, ModelPort port) =>
        rig.Engine.Inspect.RouterPorts().Any(each => (each.Switch, each.Port.Value) == (port.Switch.Name, port.Number));

    /// <summary>Where the first packet of each stream that is awaited from a router would go.</summary>
    private static IEnumerable<Walked> AwaitedWalks(Rig rig) =>
        from tree in rig.Engine.Inspect.Groups().SelectMany(rig.Engine.Inspect.Trees)
        where tree.IsAwaited
        let router = rig[tree.Switch].Ports[tree.Port.Value].Host
        where router is not null
        let frame = HostFrames.Udp((router.Mac, tree.Sender), (MacAddress.OfGroup(tree.Group), tree.Group))
        select new Walked(PacketWalk.From(router, router.Tagged(frame)), tree);

    private static IEnumerable<string> DeliveryFaults(Rig rig, TestStream sent, Walked walked)
    {
        var (walk, tree) = walked;
        Reason? StatusOf(ModelHost host) => tree?.Viewers.SingleOrDefault(host.IsListedAs)?.Reason;
        var isTrickle = tree?.Reserved.BitsPerSecond is > 0 and <= 64_000;
        if (walk.Loops || (walk.ReachesController && !isTrickle))
        {
            yield return $"{sent} {(walk.Loops ? "loops" : "goes to the controller")}";
        }

        foreach (var host in rig.Network.Hosts.Where(host => host != sent.Sender))
        {
            var wants = host.Port.IsUp && host.Wants(sent.Group, sent.Address);
            var reason = StatusOf(host);
            var copies = walk.Hosts.Count(reached => reached == host);

            // A host gets what its neighbours get, and may keep quiet for one. The sender's own port needs no copy.
            var isSent = host.Port != sent.Sender.Port && host.Port.Hosts.Exists(each => StatusOf(each) == Reason.None);
            var isSpokenFor = host.IgmpVersion < 3
                && host.Port.Hosts.Exists(each => each.IgmpVersion < 3 && StatusOf(each) is not null);
            if (copies != (isSent ? 1 : 0))
            {
                yield return $"{host} gets {copies} copies of {sent}, and has the status '{reason}'";
            }
            else if (wants ? reason is null && !isSpokenFor && !IsShutOut(rig, host, sent, tree) : reason is not null)
            {
                yield return $"{host} {(wants ? "wants" : "does not want")} {sent}, and has the status '{reason}'";
            }
        }

        var policed = tree?.Reserved > Rate.Zero && walk.Hosts.Count > 0;
        var meters = walk.Meters.FindAll(each => !isTrickle || each.Meter.Unit == MeterUnit.Kilobits)
            .ConvertAll(each => (each.Switch, (long)each.Meter.Rate));
        if (policed && !(tree!.Policed
            && meters.SequenceEqual([(sent.Sender.Port.Switch, (tree.Reserved.BitsPerSecond + 999) / 1000)])))
        {
            yield return $"{sent} holds {tree.Reserved}, meets [{string.Join(' ', meters)}], policed: {tree.Policed}";
        }
    }

    private static bool IsShutOut(Rig rig, ModelHost host, TestStream sent, TreeView? tree) =>
        rig.StatusOf(host, sent.Group) is Reason.NotInLineup or Reason.NotAllowed
        || (tree is null && rig.Configuration.Channels.Any(channel =>
            channel.Group.Contains(sent.Group) && channel.Source is { } only && only != sent.Address));

    private static IEnumerable<string> LedgerFaults(Rig rig, List<Walked> walks)
    {
        var carried = walks
            .SelectMany(each => PortsHeldBy(rig, each), (each, port) => (port, Rate: each.Tree?.Reserved ?? Rate.Zero))
            .ToLookup(each => each.port, each => each.Rate.BitsPerSecond);
        return
            from link in rig.Engine.Inspect.Links()
            let used = new Rate(carried[(link.From, link.Port.Value)].Sum())
            where used + link.Backup != link.Reserved || link.Reserved > link.Limit
            select $"{link.From}:{link.Port} carries {used}, with {link.Reserved} of {link.Limit} reserved";
    }

    /// <summary>A tree that is awaited from one of several routers holds its room, and has no rules to walk.</summary>
    private static IEnumerable<(string Switch, uint Port)> PortsHeldBy(Rig rig, Walked walked) =>
        walked.Tree is { IsAwaited: true } tree && rig.Engine.Inspect.RouterPorts()
            .Count(router => (router.Vlan, router.IsV6) == (tree.Vlan, !tree.Group.IsV4)) > 1
            ? tree.Viewers.Where(viewer => viewer.Reason == Reason.NoSender)
                .Select(viewer => (viewer.Switch, viewer.Port.Value))
                .Except([(tree.Switch, tree.Port.Value)])
                .Concat(tree.Edges.Select(edge => (edge.From, edge.Port.Value)))
            : walked.Walk.Ports.Select(port => (port.Switch.Name, port.Number));

    private static IEnumerable<string> Leftovers(Rig rig, List<Walked> walks) =>
        from model in rig.Network.Switches
        let groups = model.Tables.Groups.Keys.Count(id => id is >= FirstChannelId and <= LastChannelId)
        let meters = model.Tables.Meters.Keys.Count(id => id >= FirstChannelId)
        let copied = walks.Count(each => each.Walk.Ports.Exists(port => port.Switch == model
            && (each.Tree?.Reserved > Rate.Zero || rig.View(port) is not
            { Reserved.BitsPerSecond: > 0, Queueing: Queueing.None })))
        let metered = walks.SelectMany(each => each.Walk.Meters)
            .Count(met => met.Switch == model && met.Meter.Id >= FirstChannelId)
        where (groups, meters) != (copied, metered)
        select $"{model} has {groups} groups and {meters} meters of channels, and uses {copied} and {metered}";

    private static IEnumerable<string> CountFaults(Rig rig)
    {
        // Ports are counted, and one is served if any of its hosts is.
        var viewers = rig.Engine.Inspect.Viewers().OrderBy(viewer => viewer.Reason)
            .DistinctBy(viewer => (viewer.Switch, viewer.Port, viewer.Group))
            .ToLookup(viewer => viewer.Channel);
        return
            from channel in rig.Engine.Inspect.Channels()
            let served = viewers[channel.Name].Count(viewer => viewer.Reason == Reason.None)
            let listed = (served, viewers[channel.Name].Count() - served)
            where (channel.Viewers, channel.Waiting) != listed
            select $"{channel.Name} counts {(channel.Viewers, channel.Waiting)} served and waiting, and lists {listed}";
    }

    private sealed record Walked(PacketWalk Walk, TreeView? Tree);
}
