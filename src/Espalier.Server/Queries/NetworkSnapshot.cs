using Espalier.Control.Views;

namespace Espalier.Server.Queries;

/// <summary>The network, as read within a few turns. Its size does not grow with the number of viewers.</summary>
/// <param name="InterSwitchLinks">Each direction of each link between switches.</param>
/// <param name="HostLinks">Each port towards hosts or a router.</param>
internal sealed record NetworkSnapshot(
    bool Ready,
    ImmutableArray<SwitchView> Switches,
    ImmutableArray<LinkView> InterSwitchLinks,
    ImmutableArray<LinkView> HostLinks,
    ImmutableArray<RouterPortView> RouterPorts,
    ImmutableArray<ChannelView> Channels,
    ImmutableArray<ReservationView> Reservations,
    CountersView Counters)
{
    /// <summary>Gives nulls while it works, and then the snapshot.</summary>
    public static IEnumerable<NetworkSnapshot?> Read(Engine engine)
    {
        var (inspect, links, channels) = (engine.Inspect, new List<LinkView>(), new List<ChannelView>());
        List<LinkView> ports = [];
        foreach (var link in inspect.Links())
        {
            (link.To is null ? ports : links).Add(link);
            yield return null;
        }

        foreach (var channel in inspect.Channels())
        {
            channels.Add(channel);
            yield return null;
        }

        yield return new(
            engine.IsReady, [.. inspect.Switches()], [.. links], [.. ports], [.. inspect.RouterPorts()],
            [.. channels], [.. inspect.Reservations()], inspect.Counters());
    }

    /// <summary>The part of a leader's status that comes from the engine.</summary>
    public V1.ControllerStatus Summary() => new()
    {
        Role = "leader",
        Ready = Ready,
        Switches = Switches.Count(one => one.Up),
        SwitchesDown = Switches.Count(one => !one.Up),
        Links = InterSwitchLinks.Count(link => link.Up) / 2,
        LinksDown = InterSwitchLinks.Count(link => !link.Up) / 2,
        RouterPorts = RouterPorts.DistinctBy(router => (router.Switch, router.Port)).Count(),
        RouterRequests = RouterPorts.Sum(router => router.Requests.Length),
        RouterRequestsArriving = RouterPorts.Sum(router => router.Arriving),
        Channels = Channels.Length,
        Viewers = Channels.Sum(channel => channel.Viewers),
        Waiting = Channels.Sum(channel => channel.Waiting),
        Reservations = Reservations.Length,
    };
}
