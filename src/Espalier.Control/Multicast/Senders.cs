using Espalier.Control.Bridging;
using Espalier.Control.Multicast.Admission;
using Espalier.Control.Multicast.Streams;
using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Control.Views;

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
    PacketRelay relay,
    SenderGrants grants,
    Failover failover,
    UnreservedMeters unreserved)
{
    /// <summary>By port, the pace at which new senders are accepted.</summary>
    private readonly IdTable<TokenBucket> discoveries = new();

    /// <summary>A host's switch had no rule for a multicast packet.</summary>
    public void OnPacket(StreamKey key, ReadOnlySpan<byte> frame)
    {
        var stream = streams.Find(key);
        if (stream is null && !admission.IsPaused
            && discoveries[key.Ingress.Index].TryTake(timers.Now, settings.Current.Limits.ReportsPerSecond))
        {
            var isReport = Rtcp.IsIn(frame);
            stream = Open(key, (channel, others) => grants.Admit(channel, others, isReport));
        }

        if (stream is not null)
        {
            grants.OnPacket(stream, frame.Length);
        }

        if (stream is { Channel: not null, Group.Subscriptions.Count: > 0 })
        {
            relay.AddEarlyPacket(stream, frame);
        }
    }

    /// <summary>A switch has forwarded a trickle's packet, and sent us a copy.</summary>
    public void OnSample(StreamKey key, int bytes)
    {
        if (streams.Find(key) is { } stream)
        {
            grants.OnPacket(stream, bytes);
            failover.Watch(stream);
        }
    }

    /// <summary>The counters of a stream's first entry have been read.</summary>
    public void OnCounted(MulticastStream stream, ulong bytes, ulong packets)
    {
        var growth = stream.Usage.Offered.Read(bytes, timers.Now);
        stream.Channel?.Bytes += growth;
        stream.Profile.Read(growth, packets, timers.Now);
        if (failover.SuccessorOf(stream) is not { } successor)
        {
            grants.Review(stream);
            return;
        }

        // If it sends again, it is found like any new sender.
        grants.Succeed(successor, stream);
        Close(stream, successor.Sender == stream.Sender
            ? $"it has moved to {successor.Ingress}"
            : $"it has given way to {successor.Sender} at {successor.Ingress}");
    }

    /// <summary>A stream's meter has been read.</summary>
    public void OnMetered(MulticastStream stream, ulong droppedBytes)
    {
        var (at, growth) = (stream.Ingress.Switch, stream.Usage.Dropped.Read(droppedBytes, timers.Now));
        if (growth == 0 || stream.Channel is not { } channel)
        {
            return;
        }

        channel.DroppedBytes += growth;
        if (channel.ServiceRate is not null)
        {
            unreserved.Count(at, TrafficClass.Service, growth);
        }

        events.WarnOnce(
            at.Name, $"{stream.Sender} sends more to {stream} than it may, and the meter at {at} drops the excess. "
                + "`espalier why` says what to set");
    }

    public void OnRoleChanged(Port port)
    {
        if (streams.CountAt(port) > 0)
        {
            streams.All.Where(each => each.Ingress == port).ToList().ForEach(each => Close(each, "its port is down"));
        }
    }

    /// <summary>Starts a stream, unless it exists or a limit forbids it.</summary>
    /// <param name="profileOf">Gives its profile, from its channel and the group's other streams.</param>
    /// <param name="inheritedId">The id that the switches know it by already.</param>
    public MulticastStream? Open(
        StreamKey key, Func<Channel?, MulticastStream[], SenderProfile> profileOf, uint? inheritedId = null)
    {
        if (streams.Find(key) is not null)
        {
            return null;
        }

        if (streams.CountAt(key.Ingress) >= settings.Current.Limits.SendersPerPort
            || lifecycle.Open(key, profileOf, inheritedId) is not { } stream)
        {
            limits.Refuse(Limit.Senders, key.Ingress);
            return null;
        }

        relay.OnOpened(stream);
        failover.Watch(stream);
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
