using System.Numerics;
using Espalier.Control.Views;
using Espalier.Server.Store;

namespace Espalier.Server.Map;

/// <summary>
/// Places the switches. The places follow from the links alone, those that are down or remembered included. So no
/// switch moves when a link fails, or when a new controller finds the network bit by bit.
/// </summary>
internal sealed class MapLayout(LinkFile remembered)
{
    private volatile Placed? cached;

    /// <summary>The layout of these switches, in their order.</summary>
    public Layout Of(List<SwitchView> switches, IEnumerable<MapLink> links)
    {
        var ids = switches.ToDictionary(one => one.Name, one => one.Id.Value);
        var pairs = links.Where(link => link.Back is not null)
            .Select(link => (A: ids[link.Forth.From], B: ids[link.Back!.From]))
            .Concat(remembered.Links.Select(link => (A: link.A.SwitchId, B: link.B.SwitchId)))
            .Select(pair => (A: Math.Min(pair.A, pair.B), B: Math.Max(pair.A, pair.B)))
            .ToHashSet();
        var nodes = pairs.SelectMany(pair => new[] { pair.A, pair.B }).Union(ids.Values).Order().ToList();
        var placed = cached;
        if (placed is null || !placed.Nodes.SequenceEqual(nodes) || !placed.Pairs.SetEquals(pairs))
        {
            var graph = new AdjacencyList(
                nodes.Count, pairs.Select(pair => (nodes.BinarySearch(pair.A), nodes.BinarySearch(pair.B))));
            cached = placed = new(nodes, pairs, Layout.Of(graph));
        }

        var points = switches.ConvertAll(one => placed.Layout.Positions[nodes.BinarySearch(one.Id.Value)]);
        var corner = points.Aggregate(Vector2.Min);
        return new([.. points.Select(point => point - corner)], points.Aggregate(Vector2.Max) - corner);
    }

    private sealed record Placed(List<ulong> Nodes, HashSet<(ulong A, ulong B)> Pairs, Layout Layout);
}
