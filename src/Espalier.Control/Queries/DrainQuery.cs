using Espalier.Control.Planning.Admission;
using Espalier.Control.Planning.Draining;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Planning.Unicast;
using Espalier.Control.Rollout;
using Espalier.Control.Topology;
using Espalier.Control.Views;
using Espalier.Core;

namespace Espalier.Control.Queries;

/// <summary>Says what is on some links or a switch, and what of it has another way. It changes nothing.</summary>
internal sealed class DrainQuery(
    Network network, Fabric fabric, DrainedLinks drained, Drains drains, DelayBounds bounds, StreamTable streams,
    ReservationTable reservations, PathRollout paths, BridgingRollout bridging)
{
    /// <summary>It goes by names, so that it holds for what has not connected since a restart.</summary>
    public SwitchView Marked(SwitchView view) => drained.IsDrained(view.Name) ? view with { IsDrained = true } : view;

    public LinkView Marked(LinkView view) => drained.Any && view.To is { } far
        && new[] { view.From, far, $"{view.From}:{view.Port}", $"{far}:{view.ToPort}" }.Any(drained.IsDrained)
            ? view with { IsDrained = true }
            : view;

    /// <param name="subjects">Switches' names, and ports such as <c>s1:2</c>.</param>
    public DrainView Study(IReadOnlyCollection<string> subjects)
    {
        var closures = drained.ClosuresOf(subjects.Contains).FindAll(each => network.Topology.IsUp(each.Link));
        var own = new WaysRound(network, bounds, closures);
        var ways = new WaysRound(network, bounds, closures.Concat(drained.Closures.Values));
        List<(string Name, bool Moves)> all = [];
        foreach (var reservation in reservations.All.Where(each => own.PathsOf(each).Count > 0))
        {
            var moved = own.PathsOf(reservation).ConvertAll(old => (Old: old, New: ways.PathFor(reservation, old)));
            var call = reservation.Allocation!.Connection.Call;
            moved.ForEach(each =>
                ways.Promise(each.New?.Links.Except(each.Old.Links) ?? [], call.RateOf(each.Old.Shares)));
            all.Add(($"{reservation}", moved.TrueForAll(each => each.New is not null)));
        }

        var planned = own.Streams().ConvertAll(stream => (Stream: stream, Left: ways.Plan(stream)));
        var routesStay = planned.Exists(each => each is { Stream.Tree.Algorithm.FollowsRoutes: true, Left: [_, ..] });
        foreach (var (stream, unmoved) in planned)
        {
            var left = own.Behind(stream, stream.Tree.Edges)
                .Where(node => unmoved.Contains(node) || (routesStay && stream.Tree.Algorithm.FollowsRoutes))
                .Select(node => fabric[node].Name).Order(StringComparer.Ordinal).ToList();
            all.Add((left is [] ? $"{stream}" : $"{stream} to {left.Listed()}", left is []));
        }

        if (routesStay || CutsTheNetwork(closures))
        {
            all.Add(("unicast and floods", false));
        }

        return new DrainView(
            [.. all.Where(each => each.Moves).Select(each => each.Name)],
            [.. all.Where(each => !each.Moves).Select(each => each.Name)])
        {
            IsAtRest = drains.IsPlanned && !bridging.IsMoving && !paths.IsMoving
                && !reservations.All.Any(each => each.IsLeavingDetour)
                && streams.All.All(stream => !(stream.Phase >= Phase.Prepare)),
        };
    }

    /// <summary>Whether the switches that are left would fall apart without these links.</summary>
    private bool CutsTheNetwork(List<Closure> closures)
    {
        var parts = new DisjointSets(fabric.Switches.Count);
        var off = closures.Concat(drained.Closures.Values).SelectMany(each => new[] { each.Link, each.Link.Reverse })
            .ToHashSet();
        foreach (var link in fabric.Links.Where(link => link.IsUp && !off.Contains(link.Id)))
        {
            parts.Join(link.A.Switch.Index, link.B.Switch.Index);
        }

        int FarEnd(Closure closure) => network.Topology.To(closure.Link).Index;
        return closures.GroupBy(closure => closure.Port.Switch).Any(same => same.Any(closure => !parts.AreJoined(
            closure.IsForTransit ? FarEnd(same.First()) : same.Key.Index, FarEnd(closure))));
    }
}
