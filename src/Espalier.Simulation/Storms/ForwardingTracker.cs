using System.Runtime.CompilerServices;
using Espalier.Control.Primitives;
using Espalier.OpenFlow;

namespace Espalier.Simulation;

/// <summary>
/// Counts a join when the tables would carry the channel's packets from the sender to the viewer's port. It follows the
/// path upstream, and checks again only when a switch on it has changed for that channel. A hop that the channel
/// reaches is cached until something is removed from a table, so most joins cost no look-up.
/// </summary>
internal sealed class ForwardingTracker(StormNetwork network) : IJoinTracker
{
    private const int Page = 64;

    // By switch and channel, in pages that are made when needed. A hop is a value, so it needs no allocation.
    private readonly Hop[]?[,] hops = new Hop[]?[network.Model.Switches.Count, (network.Channels.Length / Page) + 1];

    /// <summary>The channel that last used each group id. Espalier gives it the same id on every switch.</summary>
    private readonly Dictionary<uint, int> likelyUsers = [];

    private readonly List<PendingJoin> due = [];
    private readonly List<HopKey> path = [];

    /// <summary>Grows with every change that could stop a packet.</summary>
    private int epoch = 1;

    public void Expect(PendingJoin join) => due.Add(join);

    public void OnChanged(ModelSwitch at, TableChange change)
    {
        switch (change)
        {
            case GroupChange(EntryCommand.Add, _) or MeterChange(not EntryCommand.Delete, _)
                or AddFlow { Entry.Match.EthDst: not null }:
                break;
            case GroupChange(EntryCommand.Modify, var group) when UserOf(at, group.Id) is { } channel:
                var ports = at.Outputs(new Instructions { Group = group.Id });
                OnGroup(KeyOf(at, channel), PortSet.Of(ports.AsSpan()));
                break;
            case AddFlow { Entry: var flow } when network.ChannelOf(flow.Match) is { } channel:
                OnFlow(KeyOf(at, channel), flow);
                break;
            default:
                epoch++;
                break;
        }
    }

    public void Collect(List<PendingJoin> served)
    {
        foreach (var join in due)
        {
            if (join.HasLeft)
            {
                continue;
            }

            path.Clear();
            if (Leaves(join.Port, join.Channel))
            {
                served.Add(join);
                continue;
            }

            foreach (var key in path)
            {
                ref var hop = ref HopAt(key);
                hop.Waiter = new Waiter(join, join.Version, hop.Waiter.Join is null ? null : new(hop.Waiter));
            }
        }

        due.Clear();
    }

    /// <summary>A link has failed, so no hop is known to be reached.</summary>
    public void Forget() => epoch++;

    /// <summary>Each channel that comes in by a port, with each switch that it reaches from there.</summary>
    public IEnumerable<(ModelSwitch Switch, int Channel)> Behind(ModelPort ingress) =>
        Enumerable.Range(0, network.Channels.Length).SelectMany(channel => Behind(ingress, channel));

    private IEnumerable<(ModelSwitch, int)> Behind(ModelPort ingress, int channel)
    {
        var at = ingress.Switch;
        if (HopAt(KeyOf(at, channel)) is not { Group: { } group } hop || hop.InPort != ingress.Number
            || !at.Tables.Groups.ContainsKey(group))
        {
            return [];
        }

        return at.Outputs(new Instructions { Group = group }).Select(number => at.Ports[number].Peer)
            .SelectMany(next => next is null ? [] : Behind(next, channel)).Prepend((at, channel));
    }

    private HopKey KeyOf(ModelSwitch at, int channel) =>
        new((int)(at.DatapathId - network.Model.FirstDatapathId), channel);

    private ref Hop HopAt(HopKey key) =>
        ref (hops[key.Switch, key.Channel / Page] ??= new Hop[Page])[key.Channel % Page];

    private int? UserOf(ModelSwitch at, uint group) =>
        !likelyUsers.TryGetValue(group, out var likely) ? null
        : HopAt(KeyOf(at, likely)).Group == group ? likely
        : SearchUser(at, group);

    private int? SearchUser(ModelSwitch at, uint group) => Enumerable.Range(0, network.Channels.Length)
        .Select(channel => KeyOf(at, channel))
        .Where(key => hops[key.Switch, key.Channel / Page]?[key.Channel % Page].Group == group)
        .Select(key => (int?)key.Channel)
        .FirstOrDefault();

    private void OnGroup(HopKey key, PortSet outputs)
    {
        ref var hop = ref HopAt(key);
        epoch += outputs.Covers(hop.Outputs) ? 0 : 1;
        hop.Outputs = outputs;
        RecheckWaiters(ref hop);
    }

    private void OnFlow(HopKey key, in FlowEntry flow)
    {
        ref var hop = ref HopAt(key);
        epoch += hop.HasFlow ? 1 : 0;
        (hop.HasFlow, hop.InPort, hop.Group) = (true, flow.Match.InPort, flow.Instructions.Group);
        if (hop.Group is { } id)
        {
            likelyUsers[id] = key.Channel;
        }

        RecheckWaiters(ref hop);
    }

    private void RecheckWaiters(ref Hop hop)
    {
        for (var waiter = hop.Waiter; waiter.Join is { } join; waiter = waiter.Next?.Value ?? default)
        {
            if (join.Version == waiter.Version)
            {
                join.Version++;
                due.Add(join);
            }
        }

        hop.Waiter = default;
    }

    /// <summary>Whether the channel's packets leave by a port.</summary>
    private bool Leaves(ModelPort egress, int channel)
    {
        var key = KeyOf(egress.Switch, channel);
        if (path.Contains(key))
        {
            return false;
        }

        path.Add(key);
        var hop = HopAt(key);
        return hop.ReachedInEpoch == epoch ? hop.Outputs.Contains(egress.Number)
            : hop.InPort is { } number
                ? egress.Switch.Ports.TryGetValue(number, out var ingress) && Passes(key, ingress, egress)
                : hop.HasFlow && PassesFromAny(key, egress);
    }

    private bool PassesFromAny(HopKey key, ModelPort egress) =>
        egress.Switch.Ports.Values.Any(ingress => Passes(key, ingress, egress));

    private bool Passes(HopKey key, ModelPort ingress, ModelPort egress)
    {
        var (at, sent) = (egress.Switch, network.Channels[key.Channel]);
        var packet = sent.Headers with { InPort = ingress.Number };
        for (var flow = at.Tables.Lookup(0, packet); flow is not null; flow = at.Next(flow, ref packet))
        {
            var outputs = PortSet.Of(at.Outputs(flow.Entry.Instructions).AsSpan());
            if (ingress != egress && outputs.Contains(egress.Number))
            {
                var isReached = ingress == sent.Sender.Port
                    || (ingress is { IsUp: true, Peer: { } above } && Leaves(above, key.Channel));

                // Only a group that is this channel's alone can be followed by its changes.
                var isOwn = flow.Entry.Instructions is { Output: null, GotoTable: null, Group: { } id }
                    && UserOf(at, id) == key.Channel;
                ref var hop = ref HopAt(key);
                (hop.ReachedInEpoch, hop.Outputs) = (isReached && isOwn ? epoch : 0, outputs);
                return isReached;
            }
        }

        return false;
    }

    private readonly record struct HopKey(int Switch, int Channel);

    /// <summary>What is known of one channel at one switch.</summary>
    /// <param name="InPort">The port that its latest flow entry takes it from; null for any.</param>
    /// <param name="ReachedInEpoch">
    /// The epoch in which the channel was found to arrive here and go to the outputs.
    /// </param>
    private record struct Hop(
        bool HasFlow, uint? InPort, uint? Group, int ReachedInEpoch, PortSet Outputs, Waiter Waiter);

    /// <summary>The joins that wait for a change. Mostly there is one, which so needs no allocation.</summary>
    private readonly record struct Waiter(PendingJoin? Join, int Version, StrongBox<Waiter>? Next);
}
