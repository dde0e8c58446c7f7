using System.Runtime.InteropServices;

namespace Espalier.Simulation;

/// <summary>
/// Counts a join when the tables would carry the channel's packets from the sender to the viewer's port. It follows
/// the way backwards, and looks again only when a switch that it passed has changed for that channel.
/// </summary>
internal sealed class DeliveryJudge(StormNetwork network) : IJoinJudge
{
    private readonly Dictionary<ModelSwitch, Notes> notes =
        network.Model.Switches.ToDictionary(at => at, _ => new Notes());
    private readonly List<PendingJoin> due = [];
    private readonly List<ModelSwitch> way = [];
    private readonly Stack<List<(PendingJoin Join, int Looks)>> spareLists = [];

    public void Expect(PendingJoin join) => due.Add(join);

    public void OnChanged(ModelSwitch at, TableChange change)
    {
        var here = notes[at];
        if (change is GroupChange(_, var group) && here.ChannelOfGroup.TryGetValue(group.Id, out var user))
        {
            Wake(here, user);
        }
        else if (change is AddFlow { Entry: var flow }
            && flow.Match.Ipv4Dst - network.Channels[0].Group.V4 is { } channel && channel < network.Channels.Length)
        {
            here.WayIn[(int)channel] = flow.Match.InPort is { } port ? at.Ports.GetValueOrDefault(port) : null;
            if (flow.Instructions.Group is { } id)
            {
                here.ChannelOfGroup[id] = (int)channel;
            }

            Wake(here, (int)channel);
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

            foreach (var passed in way)
            {
                var waiting = notes[passed].Waiting;
                ref var list = ref CollectionsMarshal.GetValueRefOrAddDefault(waiting, join.Channel, out _);
                (list ??= spareLists.TryPop(out var spare) ? spare : []).Add((join, join.Looks));
            }
        }

        due.Clear();
    }

    private void Wake(Notes here, int channel)
    {
        if (here.Waiting.Remove(channel, out var waiting))
        {
            foreach (var (join, looks) in waiting!)
            {
                if (join.Looks == looks)
                {
                    join.Looks++;
                    due.Add(join);
                }
            }

            waiting.Clear();
            spareLists.Push(waiting);
        }
    }

    /// <summary>Whether the channel's packets leave by a port.</summary>
    private bool Leaves(ModelPort exit, int channel)
    {
        var at = exit.Switch;
        if (way.Contains(at))
        {
            return false;
        }

        way.Add(at);
        if (!notes[at].WayIn.TryGetValue(channel, out var entrance))
        {
            return false;
        }

        return entrance is not null ? Passes(entrance, exit, channel) : PassesFromAnywhere(exit, channel);
    }

    private bool PassesFromAnywhere(ModelPort exit, int channel) =>
        exit.Switch.Ports.Values.Any(entrance => Passes(entrance, exit, channel));

    private bool Passes(ModelPort entrance, ModelPort exit, int channel)
    {
        var (at, sent) = (exit.Switch, network.Channels[channel]);
        var packet = sent.Headers with { InPort = entrance.Number };
        for (var flow = at.Tables.Lookup(0, packet); flow is not null; flow = at.Next(flow, ref packet))
        {
            if (entrance != exit && at.Outputs(flow.Entry.Instructions).Contains(exit.Number))
            {
                return entrance == sent.Sender.Port || (entrance.Peer is { } above && Leaves(above, channel));
            }
        }

        return false;
    }

    /// <summary>What is known of one switch, by channel.</summary>
    private sealed class Notes
    {
        /// <summary>The port that the channel's latest flow takes it from; null for any.</summary>
        public Dictionary<int, ModelPort?> WayIn { get; } = [];

        public Dictionary<uint, int> ChannelOfGroup { get; } = [];

        public Dictionary<int, List<(PendingJoin Join, int Looks)>?> Waiting { get; } = [];
    }
}
