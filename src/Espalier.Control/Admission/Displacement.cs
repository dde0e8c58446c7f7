using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>
/// Makes room for a delivery at the expense of lower priorities. It tries a plan out on the trees, and puts them back
/// if the agents still find no way; no rule is written in between, so a failed try costs nobody a packet.
/// </summary>
internal sealed class Displacement(Context context, Groups groups, Deliveries deliveries)
{
    /// <summary>Some algorithms choose at random.</summary>
    private const int Searches = 3;

    public bool MayHelp(Stream stream) =>
        stream.Feed.Rate > Rate.Zero && stream.Priority > groups.Lineup.LowestPriority;

    /// <summary>If this succeeds, the delivery's switch is on the tree, and there is room at both ends.</summary>
    public bool TryMakeRoom(Delivery delivery)
    {
        var (stream, network) = (delivery.Stream, context.Network);
        if (!MayHelp(stream))
        {
            return false;
        }

        network.Finish();
        var lower = groups.All.SelectMany(group => group.Streams).Where(other => other.Priority < stream.Priority);
        var planner = new DisplacementPlanner(network, delivery, [.. lower]);
        if (planner.Cheapest(_ => true) is not { } cheapest)
        {
            return false;
        }

        // Some algorithms only ever take the unicast route, so the cheapest plan may be of no use to them.
        var alongRoutes = Enum.GetValues<Metric>()
            .SelectMany(metric => new[]
            {
                network.Routes.Towards(stream.Feed.Source, metric).PathTo(delivery.Node),
                network.Routes.Towards(delivery.Node, metric).PathTo(stream.Feed.Source)
                    .ConvertAll(link => link.Reverse),
            })
            .DistinctBy(route => string.Join(' ', route.Select(link => link.Index).Order()))
            .Select(route => planner.Cheapest(route.Contains));
        return alongRoutes.Prepend(cheapest).Any(plan => plan is { IsEmpty: false } && TryOut(delivery, plan));
    }

    private bool TryOut(Delivery delivery, ImmutableList<Cut> plan)
    {
        var (tree, network) = (delivery.Stream.Tree, context.Network);
        var onTrunks = plan.Where(cut => network.Topology.From(cut.Link) != network.Topology.To(cut.Link)).ToList();
        var saved = onTrunks.Select(cut => cut.Victim.Tree).Distinct()
            .Select(each => (Tree: each, Edges: each.Edges.ToList(), Members: each.Members.ToList())).ToList();
        var lost = onTrunks.ConvertAll(cut => (cut.Victim, Nodes: cut.Victim.NodesFrom(network.Topology.To(cut.Link))));
        lost.ForEach(each => each.Nodes.ForEach(each.Victim.Tree.Leave));
        network.Finish();
        for (var search = 0; search < Searches && !tree.IsMember(delivery.Node); search++)
        {
            tree.Join(delivery.Node);
            network.Finish();
        }

        if (!tree.IsMember(delivery.Node))
        {
            // PIM-SM's agents take a tree back by joining afresh, which must be over before any rule is written.
            saved.ForEach(each => each.Tree.Reshape(each.Edges, each.Members));
            network.RunUntil(network.Now);
            network.Finish();
            return false;
        }

        lost.ForEach(each => deliveries.Displace(each.Nodes.SelectMany(each.Victim.DeliveriesAt), Reason.Displaced));
        foreach (var (victim, link) in plan.Except(onTrunks))
        {
            deliveries.Evict(victim, link, Reason.Displaced);
        }

        return true;
    }
}
