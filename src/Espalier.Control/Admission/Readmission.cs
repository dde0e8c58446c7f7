using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>
/// Makes the streams fit again when the line-up or a link's figures change. Those that still fit are left alone.
/// </summary>
internal sealed class Readmission
{
    private readonly Context context;
    private readonly Groups groups;
    private readonly Senders senders;
    private readonly Admission admission;
    private readonly StreamPipeline pipeline;
    private readonly HashSet<LinkId> retimed = [];
    private bool limitsChanged;

    public Readmission(Context context, Fabric fabric, Groups groups, Carriage carriage)
    {
        (this.context, this.groups) = (context, groups);
        (senders, admission, pipeline) = carriage;
        fabric.FiguresChanged += (link, before) =>
        {
            var now = context.Network.Topology[link];
            limitsChanged |= now.Capacity < before.Capacity;
            if (now.Delay != before.Delay)
            {
                retimed.UnionWith([link, link.Reverse]);
            }
        };
    }

    public void ApplyConfiguration()
    {
        foreach (var channel in groups.Lineup.Load())
        {
            var (rate, bound, algorithm) = channel.Terms;
            var detail = $"{channel.Name} now reserves {rate} at priority {channel.Setting?.Priority}, "
                + $"routed by {algorithm.Name}; delay bound: {bound}";
            context.Listener.Heard(new EngineEvent(EventKind.ChannelChanged, null, detail) { Channel = channel.Name });
        }

        var inUse = groups.Lineup.Channels.Select(channel => channel.Terms).Prepend(groups.Lineup.TermsOf(null));
        inUse.Select(terms => terms.Algorithm).Distinct().ToList().ForEach(context.Network.Start);
        foreach (var group in groups.All)
        {
            group.Channels = groups.Lineup.Find(group.Address, group.Channels);
            admission.Revisit(group);
        }

        // All that changes is freed first, so that it is priority that decides who gets the room.
        context.Network.Finish();
        var replanted = senders.All.Select(Replant).OfType<Shape>()
            .OrderByDescending(old => old.Stream.Priority).ToList();
        context.Network.Finish();
        replanted.ForEach(old => old.Stream.Tree.Reshape(old.Edges, old.Members));
        limitsChanged = true;
        admission.WaitingRoom.Stir();
    }

    public void Update()
    {
        if (retimed.Count > 0)
        {
            var fixedInShape = senders.All.Where(stream => !stream.Tree.Algorithm.FollowsRoutes);
            foreach (var stream in fixedInShape.Where(stream => stream.Tree.Edges.Any(retimed.Contains)))
            {
                stream.Tree.Reshape([.. stream.Tree.Edges], [.. stream.Tree.Members]);
            }

            retimed.Clear();
        }

        if (limitsChanged)
        {
            limitsChanged = false;
            for (var index = 0; index < context.Network.Topology.DirectionCount; index++)
            {
                Relieve(new LinkId(index));
            }
        }
    }

    /// <summary>
    /// Gives a stream a new tree if its terms have changed, and returns the shape that is worth keeping.
    /// </summary>
    private Shape? Replant(Stream stream)
    {
        var old = stream.Tree;
        stream.Channel = stream.IsImpostor ? null : stream.Group.ChannelOf(stream.Sender);
        pipeline.Touch(stream.Source);
        var terms = Senders.TermsOf(stream.Channel);
        if (terms == new Terms(old.Feed.Rate, old.Feed.Bound, old.Algorithm))
        {
            return null;
        }

        var watched = old.Members.Where(node => stream.DeliveriesAt(node).Any(delivery => delivery.HoldsBandwidth));
        var shape = terms.Algorithm == old.Algorithm ? new Shape(stream, [.. old.Edges], [.. watched]) : null;
        foreach (var delivery in stream.Deliveries)
        {
            admission.Deliveries.Enqueue(delivery, alone: false);
        }

        old.Close();
        stream.Replant(senders.Plant(stream.Key, stream.Channel));
        return shape;
    }

    private void Relieve(LinkId link)
    {
        bool IsOverbooked() => context.Ledger.Reserved(link) > context.Ledger.Limit(link);
        if (!IsOverbooked())
        {
            return;
        }

        context.Network.Finish();
        var holders = senders.All.Where(stream => stream.Holds(link))
            .OrderBy(stream => (stream.Priority, stream.Group.Subscriptions.Count));
        foreach (var stream in holders.TakeWhile(_ => IsOverbooked()))
        {
            var at = context.Network.Topology.Name(context.Network.Topology.From(link));
            var detail = $"{stream} no longer fits on a link of {at}, and its viewers there look for another way";
            context.Listener.Heard(new EngineEvent(EventKind.Warning, at, detail) { Channel = stream.Channel?.Name });
            admission.Deliveries.Evict(stream, link, Reason.Bandwidth);
            context.Network.Finish();
        }
    }

    private sealed record Shape(Stream Stream, List<LinkId> Edges, List<NodeId> Members);
}
