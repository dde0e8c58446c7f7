using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.OpenFlow;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>Compares what hosts want, what the engine says, and where packets go, in a network that is quiet.</summary>
internal static class InvariantChecks
{
    /// <summary>Groups and meters from this id up belong to channels.</summary>
    private const uint FirstChannelId = 0x10000;

    public static void AssertInvariants(this Rig rig)
    {
        if (rig.Faults().ToList() is [_, ..] faults)
        {
            Assert.Fail($"{string.Join('\n', faults)}\n--\n{rig.Log}");
        }
    }

    /// <summary>It takes every viewer to be a host of the rig, and every reservation to be a channel's.</summary>
    public static IEnumerable<string> Faults(this Rig rig)
    {
        var walks = rig.Streams.Where(each => each is { IsOn: true, Sender.Port.IsUp: true })
            .Select(each => new Walked(
                each,
                each.Walk(),
                rig.Engine.Inspect.Trees(each.Group).SingleOrDefault(tree => tree.Sender == each.Sender.Ip)))
            .ToList();
        return walks.SelectMany(walked => DeliveryFaults(rig, walked))
            .Concat(LedgerFaults(rig, walks))
            .Concat(Leftovers(rig, walks))
            .Concat(CountFaults(rig))
            .Concat(BudgetChecks.Faults(rig));
    }

    private static IEnumerable<string> DeliveryFaults(Rig rig, Walked walked)
    {
        var (sent, walk, tree) = walked;
        Reason? StatusOf(ModelHost host) => tree?.Viewers.SingleOrDefault(host.IsListedAs)?.Reason;
        var isTrickle = tree?.Reserved.BitsPerSecond is > 0 and <= 64_000;
        if (walk.Loops || (walk.ReachesController && !isTrickle))
        {
            yield return $"{sent} {(walk.Loops ? "loops" : "goes to the controller")}";
        }

        foreach (var host in rig.Network.Hosts.Where(host => host != sent.Sender))
        {
            var wants = host.Port.IsUp && host.Wants(sent.Group, sent.Sender.Ip);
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
            else if (wants ? reason is null && !isSpokenFor && !IsShutOut(rig, host, walked) : reason is not null)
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

    private static bool IsShutOut(Rig rig, ModelHost host, Walked walked) =>
        rig.StatusOf(host, walked.Sent.Group) is Reason.NotInLineup or Reason.NotAllowed
        || (walked.Tree is null && rig.Configuration.Channels.Any(channel =>
            channel.Group.Contains(walked.Sent.Group) && channel.Source is { } only && only != walked.Sent.Sender.Ip));

    private static IEnumerable<string> LedgerFaults(Rig rig, List<Walked> walks)
    {
        var carried = walks
            .SelectMany(each => each.Walk.Ports, (each, port) => (port, Rate: each.Tree?.Reserved ?? Rate.Zero))
            .ToLookup(each => (each.port.Switch.Name, each.port.Number), each => each.Rate.BitsPerSecond);
        return
            from link in rig.Engine.Inspect.Links()
            let used = new Rate(carried[(link.From, link.Port.Value)].Sum())
            where used != link.Reserved || used > link.Limit
            select $"{link.From}:{link.Port} carries {used}, with {link.Reserved} of {link.Limit} reserved";
    }

    private static IEnumerable<string> Leftovers(Rig rig, List<Walked> walks) =>
        from model in rig.Network.Switches
        let groups = model.Tables.Groups.Keys.Count(id => id >= FirstChannelId)
        let meters = model.Tables.Meters.Keys.Count(id => id >= FirstChannelId)
        let copied = walks.Count(each => each.Walk.Ports.Exists(port => port.Switch == model
            && (each.Tree?.Reserved > Rate.Zero || rig.View(port).Reserved == Rate.Zero)))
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

    private sealed record Walked(TestStream Sent, PacketWalk Walk, TreeView? Tree);
}
