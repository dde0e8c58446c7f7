using Espalier.Control.Multicast.Admission;
using Espalier.Control.Multicast.Streams;
using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;

namespace Espalier.Control.Multicast;

/// <summary>Finds senders by their first packet, and keeps a stream for each until it falls silent.</summary>
internal sealed class Senders(
    Timers timers,
    EventReporter events,
    ActiveConfiguration settings,
    PortLimits limits,
    ChannelTable channels,
    StreamTable streams,
    StreamLifecycle lifecycle,
    AdmissionControl admission,
    PacketRelay relay)
{
    /// <summary>A sender has stalled when two readings of its counter show no growth.</summary>
    private static readonly TimeSpan StallTime = TimeSpan.FromSeconds(1.5);

    /// <summary>By port, the pace at which new senders are accepted.</summary>
    private readonly IdTable<TokenBucket> discoveries = new();

    /// <summary>A host's switch had no rule for a multicast packet.</summary>
    public void OnPacket(StreamKey key, MacAddress mac, ReadOnlySpan<byte> frame)
    {
        var stream = streams.Find(key);
        if (stream is null && !admission.IsPaused
            && discoveries[key.Ingress.Index].TryTake(timers.Now, settings.Current.Limits.ReportsPerSecond))
        {
            stream = Open(key, mac);
        }

        if (stream is { Channel: not null, Group.Subscriptions.Count: > 0 })
        {
            relay.AddEarlyPacket(stream, frame);
        }
    }

    /// <summary>
    /// A stream's counter has been read. If it has stalled while the same station sends on another port, the sender has
    /// moved. A packet there is not enough, or any viewer could take a channel over by replaying one of its packets.
    /// </summary>
    public void OnCounted(MulticastStream stream, ulong bytes)
    {
        bool IsSameStation(MulticastStream other) =>
            other.IsDuplicate && other.Sender == stream.Sender && (stream.Mac is null || other.Mac == stream.Mac);

        if (stream.Channel is not { } channel)
        {
            return;
        }

        channel.Bytes += stream.Usage.Offered.Read(bytes, timers.Now);
        if (!(timers.Now - stream.Usage.Offered.GrewAt < StallTime)
            && Array.Find(streams.Of(stream.Group), IsSameStation) is { } moved)
        {
            Close(stream, $"it has moved to {moved.Ingress}");
        }
    }

    /// <summary>A stream's meter has been read.</summary>
    public void OnMetered(MulticastStream stream, ulong droppedBytes) =>
        stream.Channel?.DroppedBytes += stream.Usage.Dropped.Read(droppedBytes, timers.Now);

    public void OnRoleChanged(Port port)
    {
        if (streams.CountAt(port) > 0)
        {
            streams.All.Where(each => each.Ingress == port).ToList().ForEach(each => Close(each, "its port is down"));
        }
    }

    /// <summary>Starts a stream, unless it exists or a limit forbids it.</summary>
    /// <param name="inheritedId">The id that the switches know it by already.</param>
    public MulticastStream? Open(StreamKey key, MacAddress? mac, uint? inheritedId = null)
    {
        if (streams.Find(key) is not null)
        {
            return null;
        }

        if (streams.CountAt(key.Ingress) >= settings.Current.Limits.SendersPerPort
            || lifecycle.Open(key, mac, inheritedId) is not { } stream)
        {
            limits.Refuse(Limit.Senders, key.Ingress);
            return null;
        }

        relay.OnOpened(stream);
        Announce(stream);
        return stream;
    }

    public void Close(MulticastStream stream, string cause)
    {
        var next = Array.Find(streams.Of(stream.Group), other => other != stream && other.Sender == stream.Sender);
        lifecycle.Close(stream);
        if (stream.Channel is not null)
        {
            Report(EventKind.SenderGone, stream, $"{stream.Sender} no longer sends {stream}: {cause}");
        }

        // Another port that uses the same address is found again by its next packet, and may then be the first.
        if (next is { IsDuplicate: true })
        {
            Close(next, cause);
        }
    }

    private void Announce(MulticastStream stream)
    {
        if (stream.Channel is not null)
        {
            Report(EventKind.SenderFound, stream, $"{stream.Sender} at {stream.Ingress} sends {stream}");
        }
        else if (channels.Of(stream.Group).Length == 0)
        {
            channels.WarnOfUnlisted(stream.Group);
        }
        else
        {
            var cause =
                stream.IsDuplicate ? "another port sends from that address" : "the line-up names another source";
            events.WarnOnce(
                stream.Ingress.Switch.Name, $"{stream.Sender} at {stream.Ingress} is shut out of {stream}: {cause}");
        }
    }

    private void Report(EventKind kind, MulticastStream stream, string detail) => events.Report(
        new EngineEvent(kind, stream.Ingress.Switch.Name, detail)
        {
            Port = stream.Ingress.Id,
            Group = stream.Group.Address,
            Channel = stream.Channel?.Name,
        });
}
