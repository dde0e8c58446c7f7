using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>Checks drains, pins and caps against where packets go.</summary>
internal static class OperationChecks
{
    public static IEnumerable<string> Faults(Rig rig) =>
        rig.Configuration is { Drains.Count: 0, Limits.MaxChannels: null }
            && rig.Configuration.Channels.All(each => each.Pin is null)
            ? []
            : DrainFaults(rig).Concat(PinFaults(rig)).Concat(CapFaults(rig));

    /// <summary>Whether what enters at a switch is to keep off the link that leaves by a port.</summary>
    public static bool IsClosed(this Rig rig, ModelPort port, ModelSwitch origin) => port.Peer is not null
        && rig.Configuration.Drains.Overlaps(
            [$"{port}", $"{port.Peer}", port.Switch == origin ? "" : port.Switch.Name]);

    /// <summary>The groups that a port gets, or has room for from a router.</summary>
    public static int ChannelsAt(this Rig rig, ModelPort port) => rig.Engine.Inspect.Groups().Count(group => rig.Engine
        .Inspect.Trees(group).SelectMany(tree => tree.Viewers)
        .Any(viewer => port.Hosts.Any(host => host.IsListedAs(viewer))
            && viewer.Reason is Reason.None or Reason.NoSender));

    public static IEnumerable<PinView> PinsOf(this Rig rig, IpAddress group) =>
        rig.Engine.Inspect.Channels().Where(each => each.Group.Address == group).SelectMany(each => each.Pins);

    /// <summary>
    /// A stream with no bound may cross a closed link only to switches that have no other way with room.
    /// </summary>
    private static IEnumerable<string> DrainFaults(Rig rig) =>
        from sent in rig.Streams
        where sent.IsOn && rig.Configuration.Channels.All(each => each.MaxDelay.Limit is null)
        let tree = rig.TreeOf(sent)
        where tree is not null && tree.Algorithm != "pim-sm"
        let origin = sent.Sender.Port.Switch
        let held = sent.Walk().Ports
        let open =
            Reached(origin, port => port.IsUp && !rig.IsClosed(port, origin) && rig.View(port) is { Up: true } view
            && (held.Contains(port) || view.Limit - view.Reserved >= tree.Reserved))
        let clean = Reached(origin, port => held.Contains(port) && !rig.IsClosed(port, origin))
        from host in sent.Receivers
        where open.Contains(host.Port.Switch) && !clean.Contains(host.Port.Switch)
        select $"{sent} still reaches {host} by a drained link";

    private static IEnumerable<string> PinFaults(Rig rig) =>
        from channel in rig.Engine.Inspect.Channels()
        let sent = rig.Streams.FindAll(
            each => each.IsOn && each.Group == channel.Group.Address && rig.TreeOf(each) is not null)
        from model in sent.Count > 0 ? rig.Network.Switches : []
        let pin = channel.Pins.SingleOrDefault(each => each.Switch == model.Name)
        where (channel.Setting?.Pin?.Covers(model.Name) == true) != (pin is not null)
            || (pin is { Reason: Reason.None } && !sent.Exists(each =>
                Reached(each.Sender.Port.Switch, each.Walk().Ports.Contains).Contains(model)))
        select $"{channel.Name} has the pin '{pin}' at {model}, and is pinned to '{channel.Setting?.Pin}'";

    private static IEnumerable<string> CapFaults(Rig rig) =>
        from host in rig.Network.Hosts
        let groups =
            rig.Streams.Where(each => each.IsOn && each.Receivers.Contains(host)).DistinctBy(each => each.Group)
        where groups.Count() > rig.Configuration.Limits.MaxChannels && !rig.IsRouterPort(host.Port)
        select $"{host} gets {groups.Count()} channels";

    private static HashSet<ModelSwitch> Reached(ModelSwitch start, Func<ModelPort, bool> isUsable)
    {
        HashSet<ModelSwitch> reached = [start];
        for (var rest = new Stack<ModelSwitch>(reached); rest.TryPop(out var at);)
        {
            at.Ports.Values.Where(port => port.Peer is not null && isUsable(port) && reached.Add(port.Peer.Switch))
                .ToList().ForEach(port => rest.Push(port.Peer!.Switch));
        }

        return reached;
    }
}
