using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Parts;

/// <summary>Finds senders by their first packet, and keeps a stream for each until it falls silent.</summary>
internal sealed class Senders
{
    /// <summary>The packets that may wait for one step, to be delivered from here.</summary>
    private const int MostEarlyPackets = 1024;

    /// <summary>Two readings of a counter.</summary>
    private static readonly TimeSpan Stall = TimeSpan.FromSeconds(1.5);

    private readonly Context context;
    private readonly Fabric fabric;
    private readonly Groups groups;
    private readonly Admission admission;
    private readonly StreamPipeline pipeline;
    private readonly Dictionary<StreamKey, Stream> byKey = [];
    private readonly Dictionary<uint, Stream> byId = [];
    private readonly List<(Stream Stream, byte[] Frame)> early = [];
    private readonly List<Stream> opened = [];

    public Senders(Context context, Fabric fabric, Groups groups, Admission admission, StreamPipeline pipeline)
    {
        (this.context, this.groups, this.admission, this.pipeline) = (context, groups, admission, pipeline);
        this.fabric = fabric;
        fabric.RoleChanged += (port, _) =>
        {
            foreach (var stream in port.Senders > 0 ? All.Where(each => each.Ingress == port).ToList() : [])
            {
                Close(stream, "its port is down");
            }
        };
    }

    public IReadOnlyCollection<Stream> All => byKey.Values;

    /// <summary>The stream that a switch's rule belongs to, if it is one of a stream's.</summary>
    public Stream? Find(Switch at, RuleKey key) =>
        byId.GetValueOrDefault((uint)key.Id) is { } stream && stream.KeyAt(at.Node) == key ? stream : null;

    /// <summary>A host's switch had no rule for a multicast packet.</summary>
    public void OnPacket(StreamKey key, MacAddress mac, ReadOnlySpan<byte> frame)
    {
        if (!byKey.TryGetValue(key, out var stream) && !admission.IsPaused
            && key.Ingress.Discoveries.TryTake(context.Now, context.Configuration.Limits.ReportsPerSecond))
        {
            stream = Open(key, mac);
        }

        if (stream is { Channel: not null, Group.Subscriptions.Count: > 0 } && early.Count < MostEarlyPackets)
        {
            early.Add((stream, frame.ToArray()));
        }
    }

    /// <summary>
    /// A stream's counter has been read. If it has stopped while the same station sends on another port, the sender has
    /// moved. A packet there is not enough, or any viewer could take a channel over by sending one of its packets back.
    /// </summary>
    public void OnCounted(Stream stream)
    {
        bool IsSameStation(Stream other) =>
            other.IsImpostor && other.Sender == stream.Sender && (stream.Mac is null || other.Mac == stream.Mac);
        if (!(context.Now - stream.Usage.Offered.GrewAt < Stall)
            && stream.Group.Streams.Find(IsSameStation) is { } moved)
        {
            Close(stream, $"it has moved to {moved.Ingress}");
        }
    }

    /// <summary>A stream's own rule has passed a packet up. The RP's rule sends it down the shared tree.</summary>
    public void OnRegister(Switch from, RuleKey key, ReadOnlySpan<byte> frame, int ipBytes)
    {
        if (Find(from, key) is { Rp: { } rp } stream)
        {
            fabric[rp].Wire.SendPacket([PortNumber.Table], frame);
            stream.Tree.Offer(ipBytes);
        }
    }

    /// <summary>Starts a stream, unless a limit forbids it.</summary>
    /// <param name="inheritedId">The id that the switches know it by already.</param>
    public Stream? Open(StreamKey key, MacAddress? mac, uint? inheritedId = null)
    {
        if (byKey.ContainsKey(key))
        {
            return null;
        }

        if (key.Ingress.Senders >= context.Configuration.Limits.SendersPerPort
            || context.Ids.Take(inheritedId) is not { } id)
        {
            context.Refuse(Limit.Senders, key.Ingress);
            return null;
        }

        var group = groups.Get(key.Group);
        var impostor = group.Streams.Exists(other => other.Sender == key.Sender);
        var channel = impostor ? null : group.ChannelOf(key.Sender);
        var stream = new Stream(id, key, group, Plant(key, channel), fabric) { Mac = mac, IsImpostor = impostor };
        (stream.Channel, stream.Tree.Owner) = (channel, stream);
        group.Streams.Add(byKey[key] = byId[id] = stream);
        opened.Add(stream);
        key.Ingress.Senders++;
        key.Ingress.Switch.Senders++;
        pipeline.Touch(stream.Source);
        admission.Revisit(group);
        Announce(stream);
        return stream;
    }

    /// <summary>
    /// Opens a tree on a channel's terms, or one that reserves nothing for a stream that is shut out.
    /// </summary>
    public Tree Plant(StreamKey key, Channel? channel)
    {
        var (rate, bound, algorithm) = TermsOf(channel);
        var feed = new Feed(key.Ingress.Switch.Node, rate, bound) { Group = key.Group, Sender = key.Sender };
        return context.Network.Open(feed, algorithm);
    }

    public static Terms TermsOf(Channel? channel) =>
        channel?.Terms ?? new Terms(Rate.Zero, DelayBound.None, Routing.Algorithms.Default);

    public void Close(Stream stream, string cause)
    {
        stream.IsClosed = true;
        admission.Dismiss(stream);
        stream.Tree.Close();
        pipeline.Erase(stream);
        byKey.Remove(stream.Key);
        byId.Remove(stream.Id);
        context.Ids.Return(stream.Id);
        stream.Ingress.Senders--;
        stream.Ingress.Switch.Senders--;
        stream.Group.Streams.Remove(stream);
        if (stream.Channel is not null)
        {
            Report(EventKind.SenderGone, stream, $"{stream.Sender} no longer sends {stream}: {cause}");
        }

        // Whoever else uses that address is found again by its next packet, and may then be the first.
        if (stream.Group.Streams.Find(other => other.Sender == stream.Sender) is { IsImpostor: true } next)
        {
            Close(next, cause);
        }

        groups.Tidy(stream.Group);
    }

    /// <summary>
    /// Delivers the packets that came before their stream's rule, to those who were admitted as it opened. Whoever came
    /// later may be missing from that rule, and would get these packets and then a gap.
    /// </summary>
    public void DeliverEarlyPackets()
    {
        foreach (var stream in opened)
        {
            foreach (var delivery in stream.Deliveries)
            {
                delivery.GetsEarlyPackets = delivery.State == DeliveryState.Served && delivery.NeedsCopy;
            }
        }

        opened.Clear();
        foreach (var (stream, frame) in early)
        {
            var served = stream.Deliveries.Where(each => each.GetsEarlyPackets && each.State == DeliveryState.Served);
            foreach (var ports in served.GroupBy(each => each.Port.Switch, each => each.Port.Id.Value))
            {
                ports.Key.Wire.SendPacket([.. ports], frame);
            }
        }

        early.Clear();
    }

    private void Announce(Stream stream)
    {
        if (stream.Channel is not null)
        {
            Report(EventKind.SenderFound, stream, $"{stream.Sender} at {stream.Ingress} sends {stream}");
        }
        else if (stream.Group.Channels.Length == 0)
        {
            groups.WarnOfStranger(stream.Group);
        }
        else
        {
            var cause = stream.IsImpostor ? "another port sends from that address" : "the line-up names another source";
            context.WarnOnce(
                stream.Ingress.Switch, $"{stream.Sender} at {stream.Ingress} is shut out of {stream}: {cause}");
        }
    }

    private void Report(EventKind kind, Stream stream, string detail) => context.Listener.Heard(
        new EngineEvent(kind, stream.Ingress.Switch.Name, detail)
        {
            Port = stream.Ingress.Id,
            Group = stream.Group.Address,
            Channel = stream.Channel?.Name,
        });
}
