using Espalier.Control.Membership;
using Espalier.Control.Multicast.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Control.Views;

namespace Espalier.Control.Queries;

/// <summary>Makes the views of router ports, and the sentences of <c>why</c> about them.</summary>
internal sealed class RouterQueries(
    Timers timers, GroupTable groups, RouterPorts routers, UpstreamReporter reporter, StreamTable streams)
{
    public IEnumerable<RouterPortView> Ports() =>
        from port in routers.All.OrderBy(port => port.Switch.Name, StringComparer.Ordinal).ThenBy(port => port.Id.Value)
        let kind = routers.KindOf(port)!.Value
        select new RouterPortView(port.Switch.Name, port.Id, port.Description.Name)
        {
            IsConfigured = routers.AreConfigured,
            Addresses = [.. routers.AddressesAt(port).Order()],
            IgmpVersion = kind.IgmpVersion,
            SpeaksPim = kind.SpeaksPim,
            IsDomain = kind.IsDomain,
            Requests =
            [
                .. reporter.RequestsAt(port).OrderBy(each => each.Key.Address).Select(each => new RequestView(
                    each.Key.Address, each.Value.Filter.IsExclude, [.. each.Value.Filter.Sources],
                    IsArriving(port, each.Key))),
            ],
        };

    /// <summary>
    /// What has been asked of routers for a viewer's group, or why nothing has; null if beside the point.
    /// </summary>
    public string? Explain(Subscription subscription, OutgoingInterface? oif)
    {
        var (key, others) = (subscription.Group.Key, routers.All.Where(port => port != subscription.Port).ToList());
        var asked = others.FindAll(port => reporter.RequestAt(port, key) is not null).ConvertAll(port =>
            $"The router at {port} has been asked for it in IGMPv{routers.KindOf(port)!.Value.IgmpVersion}, and "
                + (IsArriving(port, key) ? "sends it." : "sends nothing."));
        return asked.Count > 0 ? string.Join(' ', asked)
            : oif is { State: InterfaceState.Waiting } && others.Contains(oif.Stream.Ingress)
                ? $"The router at {oif.Stream.Ingress} is not asked for it until it has been admitted."
            : oif is null && others.Count == 0
                ? routers.AreConfigured
                    ? "No port under `routers` is up, so nobody can be asked for it."
                    : "No router has been heard. If it comes from one, name its port under `routers`."
            : null;
    }

    private bool IsArriving(Port port, GroupKey key) => groups.Find(key) is { } group && Array.Exists(
        streams.Of(group),
        stream => stream.Ingress == port && !stream.IsAwaited
            && timers.Now - stream.Profile.ActiveAt < 2 * SenderProfile.LiveTime);
}
