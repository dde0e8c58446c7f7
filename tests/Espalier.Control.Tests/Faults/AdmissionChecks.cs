using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.Routing;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>Checks, by a search of its own, that the engine knows the network and has cause for each refusal.</summary>
internal static class AdmissionChecks
{
    public static IEnumerable<string> Faults(Rig rig)
    {
        var views = rig.Engine.Inspect.Links().ToDictionary(link => (link.From, link.Port.Value));
        LinkView? View(ModelPort port) => views.GetValueOrDefault((port.Switch.Name, port.Number));
        var misjudged = rig.Network.Switches.SelectMany(model => model.Ports.Values)
            .Where(port => View(port) is { Up: true } up ? !port.IsUp || up.To != port.Peer?.Switch.Name : port.IsUp)
            .Select(port => $"{port} is {(port.IsUp ? "up" : "down")}, and is known as '{View(port)}'")
            .ToList();
        return misjudged.Count > 0 ? misjudged :
            from sent in rig.Streams
            where sent.IsOn
            let tree = rig.TreeOf(sent)
            where tree is not null
            from viewer in tree.Viewers
            let host = rig.Network.Hosts.SingleOrDefault(each => each.IsListedAs(viewer))
            where host is null || !IsJustified(rig, sent, tree, host, viewer.Reason, port => View(port)!)
            select $"{viewer.Host} has the status '{viewer.Reason}' for {sent}";
    }

    private static bool IsJustified(
        Rig rig, TestStream sent, TreeView tree, ModelHost host, Reason reason, Func<ModelPort, LinkView> view)
    {
        var held = sent.Walk().Ports;
        var bound = rig.Configuration.Channels.Last(each => each.Group.Address == sent.Group).MaxDelay;
        var from = sent.Sender.Port;
        bool IsOpen(ModelPort port) => held.Contains(port) || !rig.IsClosed(port, from.Switch);
        bool HasRoom(ModelPort port) =>
            held.Contains(port) || (IsOpen(port) && view(port).Limit - view(port).Reserved >= tree.Reserved);
        TimeSpan? Delay(Func<ModelPort, bool> usable, Func<ModelPort, TimeSpan> waitAt) =>
            LeastDelay(from.Switch, host.Port.Switch, usable, port => view(port).Figures.Delay + waitAt(port))
            + (host.Port == from ? TimeSpan.Zero : waitAt(host.Port));

        // With queues, two full frames can be ahead at a port. Without, every burst can, and a burst is kept off a port
        // where it would make another stream late.
        TimeSpan Frames(ModelPort port) => TimeSpan.FromMicroseconds(
            100 * Math.Round(2 * 1518 * 8 * 1e4 / view(port).Figures.Capacity.BitsPerSecond));
        bool IsShared(ModelPort port) => view(port).Queueing == Queueing.None && tree.Reserved > Rate.Zero;
        TimeSpan Longest(ModelPort port) => Frames(port) + (IsShared(port) ? view(port).LongestWait : TimeSpan.Zero);
        var bounded =
            rig.Engine.Streams.All.Where(other => other.Feed is { Bound.Limit: not null, Rate.BitsPerSecond: > 0 })
            .Select(other => other.Key.Group.Address)
            .ToHashSet();
        var awaited = bounded.SelectMany(rig.Engine.Inspect.Trees).Where(other => other.IsAwaited)
            .SelectMany(other => other.Edges.Select(edge => (edge.From, edge.Port.Value))
                .Concat(other.Viewers.Where(each => each.Reason == Reason.NoSender)
                    .Select(each => (each.Switch, each.Port.Value))));
        bool IsHarmless(ModelPort port) => !IsShared(port) || (!awaited.Contains((port.Switch.Name, port.Number))
            && !rig.Streams.Exists(other => bounded.Contains(other.Group) && other.Walk().Ports.Contains(port)));
        bool IsSurelyInTime(Func<ModelPort, bool> usable) => IsHarmless(host.Port)
            && Delay(port => usable(port) && IsHarmless(port), Longest) is { } delay && bound.Allows(delay);
        return reason switch
        {
            Reason.None => Delay(held.Contains, Frames) is { } delay && bound.Allows(delay),
            Reason.Unreachable => Delay(IsOpen, Frames) is null,
            Reason.Delay => Delay(_ => true, Frames) is not null && !IsSurelyInTime(IsOpen),
            Reason.Bandwidth or Reason.Displaced =>
                !HasRoom(host.Port) || !SenderHasRoom(rig, sent, tree, view) || !IsSurelyInTime(HasRoom),
            Reason.Missed => tree.Algorithm != Algorithms.Default.Name,
            Reason.ChannelLimit => rig.ChannelsAt(host.Port) >= rig.Configuration.Limits.MaxChannels,
            _ => false,
        };
    }

    private static bool SenderHasRoom(Rig rig, TestStream sent, TreeView tree, Func<ModelPort, LinkView> view) =>
        sent.Receivers.Count > 0
        || view(sent.Sender.Port).Limit >= tree.Reserved + HeldFrom(rig, sent.Sender.Port);

    /// <summary>A router's link also holds what is awaited from it, and what it sends for no viewer.</summary>
    private static Rate HeldFrom(Rig rig, ModelPort port) => rig.IsRouterPort(port)
        ? rig.Engine.Network.Ledger.Reserved(
        rig.Engine.Streams.All.First(each => $"{each.Ingress}" == $"{port}").Inward)
        : new Rate(rig.Streams.Where(other => other.IsOn && other.Sender.Port == port
                && (other.Receivers.Count > 0 || rig.PinsOf(other.Group).Any(pin => pin.Stands)))
            .Sum(other => rig.TreeOf(other)?.Reserved.BitsPerSecond ?? 0));

    private static TimeSpan? LeastDelay(
        ModelSwitch from, ModelSwitch to, Func<ModelPort, bool> usable, Func<ModelPort, TimeSpan> delayOf)
    {
        HashSet<ModelSwitch> reached = [];
        PriorityQueue<ModelSwitch, TimeSpan> frontier = new([(from, TimeSpan.Zero)]);
        while (frontier.TryDequeue(out var at, out var delay))
        {
            if (at == to)
            {
                return delay;
            }

            var onward = reached.Add(at) ? at.Ports.Values.Where(port => port is { IsUp: true, Peer: not null }) : [];
            frontier.EnqueueRange(onward.Where(usable).Select(port => (port.Peer!.Switch, delay + delayOf(port))));
        }

        return null;
    }
}
