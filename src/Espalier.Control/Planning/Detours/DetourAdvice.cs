using Espalier.Control.Topology;
using Espalier.Control.Views;
using Espalier.Core;

namespace Espalier.Control.Planning.Detours;

/// <summary>Describes detours, and says in words why a link has none.</summary>
internal sealed class DetourAdvice(Network network, Fabric fabric, DetourTable detours)
{
    public ImmutableArray<DetourView> Views(ProtectedRoute? route) =>
    [
        .. from detour in route is null ? [] : route.Active is { } active ? [active] : route.Detours.Values
           orderby route!.Links.IndexOf(detour.Link)
           select new DetourView(fabric.Hop(detour.Link), [.. detour.Path.Select(fabric.Hop)])
           {
               AddedDelay = detour.AddedDelay(network.Topology),
               InUse = route!.Active is not null,
           },
    ];

    public string For(LinkId link, ProtectedRoute route, Tree tree, NodeId member) =>
        InWords(link, detours.ObstacleTo(route, tree, link, member));

    public string For(LinkId link, Call call, CallPath path) => InWords(link, detours.ObstacleTo(call, path, link));

    private string InWords(LinkId link, Obstacle obstacle)
    {
        var port = fabric.PortOf(link)!;
        var name = $"the link from {port} to {network.Topology.Name(network.Topology.To(link))}";
        return obstacle switch
        {
            _ when !port.Switch.HasFastFailover => $"{port.Switch} has no fast-failover groups",
            _ when !port.IsLive => $"{port.Switch} does not call {port} live, as when BFD runs at one end only",
            _ when !detours.Support.CanProtect(link) => $"{port.Switch} has refused the entries of a detour",
            Obstacle.Unreachable => $"there is no way round {name}",
            Obstacle.Delay => $"every way round {name} is over the delay bound",
            Obstacle.Bandwidth => $"no way round {name} has room",
            _ => $"a detour round {name} is yet to be planned",
        };
    }
}
