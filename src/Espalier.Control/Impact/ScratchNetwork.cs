using Espalier.Core;

namespace Espalier.Control.Impact;

/// <summary>A stream's tree on a <see cref="ScratchNetwork"/>.</summary>
internal sealed record ScratchTree(StreamSnapshot Stream, Tree Tree, ProtectedRoute Route)
{
    public List<NodeId> Unserved => [.. Stream.Viewers.Keys.Where(node => !Tree.IsMember(node))];
}

/// <summary>A reservation's call on a <see cref="ScratchNetwork"/>.</summary>
internal sealed record ScratchCall(
    ReservationSnapshot Reservation, Connection Connection, List<(CallPath Path, ProtectedRoute Route)> Routes);

/// <summary>
/// A network with the same links and room as a snapshot, and the trees and calls that could matter to one failure. What
/// the others hold is booked as one sum on each link.
/// </summary>
internal sealed class ScratchNetwork : IDetourSupport
{
    /// <summary>While a route is being given its detours, those that it has in the snapshot.</summary>
    private ImmutableArray<Detour> known = [];

    public ScratchNetwork(NetworkState state, IEnumerable<StreamSnapshot> streams)
    {
        Network = new Network(CopyOf(state), seed: 0);
        Detours = new DetourTable(Network, this);
        Trees = [.. streams.Select(Open)];
        Calls = [.. state.Reservations.Select(Open)];
        foreach (var (index, link) in state.Links.Index().Where(each => each.Item.IsUp))
        {
            var others = Network.Ledger.Free(new LinkId(index)) - link.Free;
            Network.Ledger.TryClaim(new LinkId(index), new Holder(Rate.Max(others, Rate.Zero)));
        }
    }

    public Network Network { get; }

    public DetourTable Detours { get; }

    public List<ScratchTree> Trees { get; }

    public List<ScratchCall> Calls { get; }

    public bool CanProtect(LinkId link) => Round(link).Any();

    public IEnumerable<Detour> Round(LinkId link) => known.Where(detour => detour.Link == link);

    private static Graph CopyOf(NetworkState state)
    {
        var graph = new Graph();
        state.Switches.ToList().ForEach(name => graph.AddNode(name));
        foreach (var link in state.Links.Where((_, index) => index % 2 == 0))
        {
            _ = link.IsUp ? graph.AddLink(link.From, link.To, link.Figures) : graph.AddIdleLink(link.From, link.To);
        }

        return graph;
    }

    private ScratchTree Open(StreamSnapshot stream)
    {
        var tree = Network.Open(new Feed(stream.Feed.Source, stream.Feed.Rate, stream.Feed.Bound), stream.Algorithm);
        var opened = new ScratchTree(stream, tree, new ProtectedRoute(stream));
        tree.Feed.Owner = opened;
        Network.Ledger.SetPriority(tree.Feed, stream.Priority);
        tree.Reshape(stream.Edges, stream.Viewers.Keys);
        Network.Finish();
        if (stream.Detours is { } detours)
        {
            known = detours;
            Detours.Protect(opened.Route, tree, stream.Priority);
        }

        return opened;
    }

    private ScratchCall Open(ReservationSnapshot reservation)
    {
        var real = reservation.Call;
        var call = new Call(real.Source, real.Destination, real.RateOf(Shares.All), real.Bound);
        var opened = new ScratchCall(reservation, Network.Open(call, reservation.Algorithm), []);
        foreach (var path in reservation.Paths)
        {
            opened.Connection.Place(path);
            Network.Finish();
            opened.Routes.Add((path, new ProtectedRoute(reservation)));
            known = reservation.Detours ?? [];
            Detours.Protect(opened.Routes[^1].Route, call, path);
        }

        return opened;
    }
}
