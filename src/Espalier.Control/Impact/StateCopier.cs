using Espalier.Control.Bridging;
using Espalier.Control.Planning.Admission;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Planning.Unicast;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;
using Espalier.Routing;

namespace Espalier.Control.Impact;

/// <summary>Copies what an <see cref="ImpactStudy"/> needs, so that the engine can go on while that runs.</summary>
internal sealed class StateCopier(
    Network network,
    Fabric fabric,
    StreamTable streams,
    InterfaceStateMachine interfaces,
    Latencies latencies,
    DiversePartners partners,
    ReservationTable reservations)
{
    /// <summary>Gives a null after each stream and each link, and then the study.</summary>
    public IEnumerable<ImpactStudy?> Study()
    {
        var (copies, links) = (new List<StreamSnapshot>(), new List<LinkSnapshot>());
        foreach (var stream in streams.All.ToList().Where(each => each is { IsClosed: false, Channel: not null }))
        {
            copies.AddRange(stream.IsAwaited ? [] : [Copy(stream)]);
            yield return null;
        }

        while (links.Count < network.Topology.DirectionCount)
        {
            links.Add(Copy(new LinkId(links.Count)));
            yield return null;
        }

        yield return new(new NetworkState(
            [.. fabric.Switches.Select(each => each.Name)],
            [.. links],
            [.. fabric.Links.Where(link => link.IsUp).Select(Name)],
            [.. copies],
            [.. reservations.All.Where(each => each.Allocation is not null).Select(Copy)]));
    }

    private static NamedLink Name(InterSwitchLink link) => new(link.Id, $"{link}",
    [
        $"{link}",
        .. new[] { link.A, link.B }.SelectMany(end => new[]
        {
            $"{end}", end.Description.Name, $"{end.Switch}-{link.Opposite(end).Switch}",
        }),
    ]);

    /// <summary>Only our own agents are run on another thread, and only those that search.</summary>
    private static T StandIn<T>(T algorithm, T fallback)
        where T : Algorithm =>
        algorithm.GetType().Assembly == typeof(Algorithms).Assembly
        && algorithm is not MulticastAlgorithm { FollowsRoutes: true }
            ? algorithm
            : fallback;

    private static ReservationSnapshot Copy(Reservation reservation) => new(
        reservation.Setting.Id,
        reservation.Allocation!.Ends.To.Id,
        StandIn(reservation.Allocation.Algorithm, Algorithms.DefaultUnicast),
        reservation.Allocation.Connection.Call,
        reservation.Paths,
        reservation.Routes.Count == 0 ? null : [.. reservation.Routes.Values.SelectMany(each => each.Detours.Values)]);

    private LinkSnapshot Copy(LinkId link) => new(
        network.Topology.From(link),
        network.Topology.To(link),
        network.Topology.IsUp(link),
        network.Topology[link],
        network.Ledger.Free(link),
        fabric.PortOf(link) is { } port ? QueueingDelay.Fixed(network, port) : TimeSpan.Zero);

    private StreamSnapshot Copy(MulticastStream stream) => new(
        stream.Id,
        stream.Channel!.Name,
        stream.Group.Address,
        stream.Priority,
        StandIn(stream.Tree.Algorithm, Algorithms.Default),
        (stream.Feed.Source, stream.Feed.Rate, stream.Feed.Bound),
        [.. stream.Tree.Edges],
        stream.Leaves.Where(leaf => !leaf.ServedPorts.IsEmpty).ToDictionary(
            leaf => leaf.Node,
            leaf => ImmutableArray.CreateRange(
                leaf.ServedPorts.InOrder(), code => new PortId(new StreamOutput(code).Port))),
        stream.Route is { } route ? [.. route.Detours.Values] : null,
        partners.Of(stream)?.Id)
    {
        Waiting =
        [
            .. stream.Interfaces.Where(oif => oif.State == InterfaceState.Waiting && interfaces.HasRoomAtEnds(oif))
                .Select(oif => oif.Node).Distinct(),
        ],
        Ends = (stream.HasBound ? stream.Served : []).GroupBy(oif => oif.Node)
            .ToDictionary(same => same.Key, same => same.Min(oif => latencies.WithQueues(oif, []).Total)),
    };
}
