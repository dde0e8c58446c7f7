using System.Net.NetworkInformation;
using Espalier.Control.Membership;
using Espalier.Control.Packets;
using Espalier.Control.Planning.Admission;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Control.Views;
using Espalier.Core;

namespace Espalier.Control.Queries;

/// <summary>Finds the port that a user means, and says what there is at a switch or a port.</summary>
internal sealed class Places(
    Network network, Fabric fabric, GroupTable groups, SolicitedNodes addresses, SubscriptionStatus status)
{
    /// <param name="port">Null for all of the switch's ports.</param>
    public IEnumerable<Subscription> SubscriptionsAt(string owner, PortId? port) =>
        PortsOf(owner, port).SelectMany(each => groups.SubscriptionsOf(each).OrderBy(one => one.Group.Address));

    public IEnumerable<CarriedView> StreamsAt(string owner, PortId? port) =>
        from each in PortsOf(owner, port)
        from link in new[] { each.Outward, each.Outward.Reverse }
        from crossing in each.Link is not null
            ? Crossing.Of(network, link).ToList()
            : [.. MulticastStream.On(network.Ledger, link).Select(stream => new Crossing(stream, []))]
        let stream = crossing.Stream
        select new CarriedView(
            stream.Group.Address, stream.Channel!.Name, stream.Feed.Rate, link == each.Outward,
            [.. crossing.Behind.Select(node => fabric[node].Name)]);

    /// <summary>
    /// Counts a channel's viewers, or else all who wait. It makes no view of each, so it has no limit.
    /// </summary>
    public IEnumerable<TallyView?> Tally(IpPrefix? range, string? channel) => groups.All
        .Where(group => channel is null
            ? group.Channels is [] || Array.Exists(group.Channels, each => each.Waiting > 0)
            : range?.Contains(group.Address) != false)
        .ToList()
        .SelectMany(group => group.Viewers
            .Where(each => status.LastAnswerTo(each) is { } answer && (channel is null
                ? answer != Reason.None && status.ChannelOf(each)?.IsService != true
                : status.ChannelOf(each)?.Name == channel))
            .CountBy(each => (each.Port.Switch, Answer: status.LastAnswerTo(each)!.Value))
            .Select(count => new TallyView(count.Key.Switch.Name, count.Key.Answer, count.Value))
            .Append(null)
            .ToList());

    /// <summary>The port of that name, up or down, or else that of a host with that address and a membership.</summary>
    public IEnumerable<PortView?> Find(string text)
    {
        var isAddress = IpAddress.TryParse(text, out var ip);
        var mac = PhysicalAddress.TryParse(text, out var parsed) && parsed.GetAddressBytes() is { Length: 6 } bytes
            ? MacAddress.Read(bytes)
            : (MacAddress?)null;
        bool HasHost(Port port) => groups.SubscriptionsOf(port).SelectMany(each => each.Records.ToArray()).Any(each =>
            each.HasStation
                && (isAddress ? each.Host == ip || addresses.MayHave(port, each.Mac, ip) : each.Mac == mac));

        var ports = isAddress || mac is not null
            ? fabric.Ports.ToList().Select(port => HasHost(port) ? port : null)
            : LinkSettings.PortsNamed(text, fabric.Switches).ToList();
        return ports.Select(port => port is null ? null : new PortView(port.Switch.Name, port.Id) { Name = port.Name });
    }

    private List<Port> PortsOf(string owner, PortId? port) =>
    [
        .. fabric.Switches.Where(each => each.Name == owner).SelectMany(each => each.Ports.Values)
            .Where(each => port is null || each.Id == port),
    ];
}
