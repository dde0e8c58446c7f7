using System.Runtime.InteropServices;
using Espalier.Control;
using Espalier.Control.Primitives;
using Espalier.OpenFlow;

namespace Espalier.Simulation;

/// <summary>
/// Counts a join when the tables would carry the channel's packets from the sender to the viewer's port. It follows
/// the way backwards, and looks again only when a switch that it passed has changed for that channel. What it has
/// found to be fed stays so until something is taken out of a table, so most joins cost no look-up at all.
/// </summary>
internal sealed class DeliveryJudge(StormNetwork network) : IJoinJudge
{
    private const int Page = 64;

    // By switch and channel, in pages that are made when needed. A hop is a value, and gives the collector no work.
    private readonly Hop[]?[,] hops = new Hop[]?[network.Model.Switches.Count, (network.Channels.Length / Page) + 1];
    private readonly Dictionary<Place, Note?> waiting = [];

    /// <summary>The channel that last used each group id. Espalier gives it the same id on every switch.</summary>
    private readonly Dictionary<uint, int> likelyUsers = [];

    private readonly List<PendingJoin> due = [];
    private readonly List<Place> way = [];

    /// <summary>Grows with every change that could stop a packet.</summary>
    private int epoch = 1;

    public void Expect(PendingJoin join) => due.Add(join);

    public void OnChanged(ModelSwitch at, TableChange change)
    {
        switch (change)
        {
            case GroupChange(EntryCommand.Add, _) or MeterChange(not EntryCommand.Delete, _):
                break;
            case GroupChange(EntryCommand.Modify, var group) when UserOf(at, group.Id) is { } channel:
                OnGroup(PlaceOf(at, channel), PortSet.Of(group.Ports.AsSpan()));
                break;
            case AddFlow { Entry: var flow }
                when flow.Match.Ipv4Dst - network.Channels[0].Group.V4 is { } index && index < network.Channels.Length:
                OnFlow(PlaceOf(at, (int)index), flow);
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
            way.Clear();
            if (Leaves(join.Port, join.Channel))
            {
                served.Add(join);
                continue;
            }

            foreach (var place in way)
            {
                ref var notes = ref CollectionsMarshal.GetValueRefOrAddDefault(waiting, place, out _);
                notes = new Note(join, join.Looks, notes);
            }
        }

        due.Clear();
    }

    private Place PlaceOf(ModelSwitch at, int channel) =>
        new((int)(at.DatapathId - network.Model.FirstDatapathId), channel);

    private ref Hop HopAt(Place place) =>
        ref (hops[place.Switch, place.Channel / Page] ??= new Hop[Page])[place.Channel % Page];

    private int? UserOf(ModelSwitch at, uint group) =>
        !likelyUsers.TryGetValue(group, out var likely) ? null
        : HopAt(PlaceOf(at, likely)).Group == group ? likely
        : SearchUser(at, group);

    private int? SearchUser(ModelSwitch at, uint group) => Enumerable.Range(0, network.Channels.Length)
        .Select(channel => PlaceOf(at, channel))
        .Where(place => hops[place.Switch, place.Channel / Page]?[place.Channel % Page].Group == group)
        .Select(place => (int?)place.Channel)
        .FirstOrDefault();

    private void OnGroup(Place place, PortSet outputs)
    {
        ref var hop = ref HopAt(place);
        epoch += outputs.Covers(hop.Outputs) ? 0 : 1;
        hop.Outputs = outputs;
        Wake(place);
    }

    private void OnFlow(Place place, in FlowEntry flow)
    {
        ref var hop = ref HopAt(place);
        epoch += hop.HasFlow ? 1 : 0;
        (hop.HasFlow, hop.Entrance, hop.Group) = (true, flow.Match.InPort, flow.Instructions.Group);
        if (hop.Group is { } id)
        {
            likelyUsers[id] = place.Channel;
        }

        Wake(place);
    }

    private void Wake(Place place)
    {
        for (waiting.Remove(place, out var note); note is var (join, looks, next); note = next)
        {
            if (join.Looks == looks)
            {
                join.Looks++;
                due.Add(join);
            }
        }
    }

    /// <summary>Whether the channel's packets leave by a port.</summary>
    private bool Leaves(ModelPort exit, int channel)
    {
        var place = PlaceOf(exit.Switch, channel);
        if (way.Contains(place))
        {
            return false;
        }

        way.Add(place);
        var hop = HopAt(place);
        return hop.FedIn == epoch ? hop.Outputs.Contains(exit.Number)
            : hop.Entrance is { } number
                ? exit.Switch.Ports.TryGetValue(number, out var entrance) && Passes(place, entrance, exit)
                : hop.HasFlow && PassesFromAny(place, exit);
    }

    private bool PassesFromAny(Place place, ModelPort exit) =>
        exit.Switch.Ports.Values.Any(entrance => Passes(place, entrance, exit));

    private bool Passes(Place place, ModelPort entrance, ModelPort exit)
    {
        var (at, sent) = (exit.Switch, network.Channels[place.Channel]);
        var packet = sent.Headers with { InPort = entrance.Number };
        for (var flow = at.Tables.Lookup(0, packet); flow is not null; flow = at.Next(flow, ref packet))
        {
            var outputs = PortSet.Of(at.Outputs(flow.Entry.Instructions).AsSpan());
            if (entrance != exit && outputs.Contains(exit.Number))
            {
                var isFed = entrance == sent.Sender.Port
                    || (entrance.Peer is { } above && Leaves(above, place.Channel));

                // Only a group that is this channel's alone can be followed by its changes.
                var isOwn = flow.Entry.Instructions is { Output: null, GotoTable: null, Group: { } id }
                    && UserOf(at, id) == place.Channel;
                ref var hop = ref HopAt(place);
                (hop.FedIn, hop.Outputs) = (isFed && isOwn ? epoch : 0, outputs);
                return isFed;
            }
        }

        return false;
    }

    private readonly record struct Place(int Switch, int Channel);

    /// <summary>What is known of one channel at one switch.</summary>
    /// <param name="Entrance">The port that its latest flow entry takes it from; null for any.</param>
    /// <param name="FedIn">The epoch in which the channel was found to arrive here, and to go to the outputs.</param>
    private record struct Hop(bool HasFlow, uint? Entrance, uint? Group, int FedIn, PortSet Outputs);

    /// <summary>A link in a list of joins that wait for a change.</summary>
    private sealed record Note(PendingJoin Join, int Looks, Note? Next);
}
