using System.Runtime.InteropServices;
using Espalier.OpenFlow;

namespace Espalier.Simulation;

/// <summary>
/// Counts a join when the tables would carry the channel's packets from the sender to the viewer's port. It follows
/// the way backwards, and looks again only when a switch that it passed has changed for that channel. What it has
/// found to be fed stays so until something is taken out of a table, so most joins cost no look-up at all.
/// </summary>
internal sealed class DeliveryJudge(StormNetwork network) : IJoinJudge
{
    private readonly Dictionary<ModelSwitch, (Dictionary<int, Hop?> ByChannel, Dictionary<uint, Hop> ByGroup)> hops =
        network.Model.Switches.ToDictionary(at => at, _ => (new Dictionary<int, Hop?>(), new Dictionary<uint, Hop>()));

    private readonly List<PendingJoin> due = [];
    private readonly List<Hop> way = [];

    /// <summary>Grows with every change that could stop a packet.</summary>
    private int epoch = 1;

    public void Expect(PendingJoin join) => due.Add(join);

    public void OnChanged(ModelSwitch at, TableChange change)
    {
        switch (change)
        {
            case GroupChange(EntryCommand.Add, _) or MeterChange(not EntryCommand.Delete, _):
                break;
            case GroupChange(EntryCommand.Modify, var group) when hops[at].ByGroup.TryGetValue(group.Id, out var user):
                epoch += Keeps(group.Ports, user.Outputs) ? 0 : 1;
                user.Outputs = group.Ports;
                Wake(user);
                break;
            case AddFlow { Entry: var flow }
                when flow.Match.Ipv4Dst - network.Channels[0].Group.V4 is { } index && index < network.Channels.Length:
                var hop = HopOf(at, (int)index);
                epoch += hop.Entrances.Length > 0 ? 1 : 0;
                hop.Entrances = flow.Match.InPort is { } port ? [port] : [.. at.Ports.Keys];
                if (flow.Instructions.Group is { } id)
                {
                    hops[at].ByGroup[id] = hop;
                }

                Wake(hop);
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

            foreach (var hop in way)
            {
                hop.Waiting = new Note(join, join.Looks, hop.Waiting);
            }
        }

        due.Clear();
    }

    private static bool Keeps(ImmutableArray<uint> now, ImmutableArray<uint> before)
    {
        foreach (var port in before)
        {
            if (!now.AsSpan().Contains(port))
            {
                return false;
            }
        }

        return true;
    }

    private Hop HopOf(ModelSwitch at, int channel) =>
        CollectionsMarshal.GetValueRefOrAddDefault(hops[at].ByChannel, channel, out _) ??= new Hop();

    private void Wake(Hop hop)
    {
        for (; hop.Waiting is var (join, looks, next); hop.Waiting = next)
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
        var hop = HopOf(exit.Switch, channel);
        if (way.Contains(hop))
        {
            return false;
        }

        way.Add(hop);
        if (hop.FedIn == epoch)
        {
            return hop.Outputs.AsSpan().Contains(exit.Number);
        }

        foreach (var number in hop.Entrances)
        {
            if (exit.Switch.Ports.TryGetValue(number, out var entrance) && Passes(hop, entrance, exit, channel))
            {
                return true;
            }
        }

        return false;
    }

    private bool Passes(Hop hop, ModelPort entrance, ModelPort exit, int channel)
    {
        var (at, sent) = (exit.Switch, network.Channels[channel]);
        var packet = sent.Headers with { InPort = entrance.Number };
        for (var flow = at.Tables.Lookup(0, packet); flow is not null; flow = at.Next(flow, ref packet))
        {
            var outputs = at.Outputs(flow.Entry.Instructions);
            if (entrance != exit && outputs.AsSpan().Contains(exit.Number))
            {
                var isFed = entrance == sent.Sender.Port || (entrance.Peer is { } above && Leaves(above, channel));

                // Only a group that is this channel's alone can be followed by its changes.
                var isOwn = flow.Entry.Instructions is { Output: null, GotoTable: null, Group: { } id }
                    && hops[at].ByGroup.GetValueOrDefault(id) == hop;
                (hop.FedIn, hop.Outputs) = (isFed && isOwn ? epoch : 0, outputs);
                return isFed;
            }
        }

        return false;
    }

    /// <summary>What is known of one channel at one switch.</summary>
    private sealed class Hop
    {
        /// <summary>The ports that its latest flow entry takes it from.</summary>
        public uint[] Entrances { get; set; } = [];

        /// <summary>The epoch in which the channel was found to arrive here, and to go to the outputs.</summary>
        public int FedIn { get; set; }

        public ImmutableArray<uint> Outputs { get; set; } = [];

        public Note? Waiting { get; set; }
    }

    /// <summary>A link in a list of joins that wait for a change.</summary>
    private sealed record Note(PendingJoin Join, int Looks, Note? Next);
}
