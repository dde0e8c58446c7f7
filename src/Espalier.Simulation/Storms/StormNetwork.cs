using Espalier.Control.Packets;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Simulation;

/// <summary>A channel of a storm, with the headers of its packets.</summary>
internal sealed record StormChannel(IpAddress Group, ModelHost Sender, byte[] Datagram)
{
    public Match Headers { get; } = ModelSwitch.HeadersOf(Datagram) with { Metadata = 0 };
}

/// <summary>The model switches of a storm, its viewers, and its senders on the first five switches.</summary>
internal sealed class StormNetwork
{
    /// <summary>Far from the ids that Mininet gives, so that an emulated switch never displaces a real one.</summary>
    private const ulong FirstDatapathId = 0xE500_0000_0000_0001;
    private const int ChannelsPerSender = 100;
    private const int HeadEnds = 5;

    private readonly Dictionary<LinkId, ModelPort> ends = [];

    public StormNetwork(StormPlan plan)
    {
        var topology = plan.Topology;
        Model = new ModelNetwork(plan.Seed) { FirstDatapathId = FirstDatapathId };
        var switches = topology.Nodes.Select(node => Model.AddSwitch(topology.Name(node))).ToList();

        // The controller then counts no wait at their ports against a channel's delay bound.
        switches.ForEach(each => each.Hardware = "Espalier storm");
        foreach (var link in topology.Links)
        {
            var (from, to) = (switches[topology.From(link).Index], switches[topology.To(link).Index]);
            ends[link] = ModelNetwork.Link(from, to, plan.Capacity ?? topology[link].Capacity, topology[link].Delay);
        }

        var speed = plan.ViewerCapacity;
        Viewers =
            [.. Enumerable.Range(0, plan.Viewers).Select(at => AddHost(switches[at % switches.Count], speed))];
        var groups = Enumerable.Range(0, plan.Channels).Select(plan.GroupOf);
        Channels = [.. groups.Chunk(ChannelsPerSender).SelectMany((part, index) =>
        {
            var sender = AddHost(switches[index % Math.Min(HeadEnds, switches.Count)]);
            return part.Select(group => new StormChannel(group, sender, sender.Datagram(group)));
        })];

        ModelHost AddHost(ModelSwitch at, Rate? capacity = null)
        {
            var host = Model.AddHost(at, capacity);
            host.Vlan = plan.Vlan;
            return host;
        }
    }

    public ModelNetwork Model { get; }

    public ImmutableArray<ModelHost> Viewers { get; }

    public ImmutableArray<StormChannel> Channels { get; }

    /// <param name="link">One of <see cref="Topology.Links"/>.</param>
    public ModelPort EndOf(LinkId link) => ends[link];

    /// <summary>Whether a report from any host would be passed up to the controller.</summary>
    public bool ReportsReachController() => Model.Hosts.All(host =>
    {
        var report = ReportFrames.Report((host.Mac, Channels[0].Group.IsV4 ? host.Ip : host.LinkLocal));
        return PacketWalk.From(host, host.Tagged(report)).ReachesController;
    });

    /// <summary>The index of the channel whose group a flow entry names, if it names one.</summary>
    public int? ChannelOf(in Match match) =>
        match.Destination()?.V6 - Channels[0].Group.V6 is { } index && index < (uint)Channels.Length
            ? (int)index
            : null;

    /// <summary>
    /// Has each sender send, as far as its own switch, which is all that a controller can see of it. Only packets that
    /// the controller has no entry for are really carried.
    /// </summary>
    public void KeepSending()
    {
        foreach (var channel in Channels)
        {
            var port = channel.Sender.Port;
            var flow = port.Switch.Tables.Lookup(0, channel.Headers with { InPort = port.Number });
            if (flow?.Entry.Match.Destination() == channel.Group
                && flow.Entry.Instructions.Output != PortNumber.Controller)
            {
                flow.LastUsed = Model.Now;
            }
            else
            {
                channel.Sender.Send(channel.Datagram);
            }
        }
    }
}
