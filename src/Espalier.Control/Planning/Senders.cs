using Espalier.Control.Lineup;
using Espalier.Control.Membership;
using Espalier.Control.Packets;
using Espalier.Control.Planning.Admission;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Sources;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Planning;

/// <summary>Finds senders by their first packet, and keeps a stream for each until it falls silent.</summary>
internal sealed class Senders(
    Timers timers,
    EventReporter events,
    ActiveConfiguration settings,
    PortLimits limits,
    RouterPorts routers,
    ChannelTable channels,
    StreamTable streams,
    StreamLifecycle lifecycle,
    AdmissionControl admission,
    SenderGrants grants,
    Failover failover)
{
    /// <summary>By port, the pace at which new senders are accepted.</summary>
    private readonly IdTable<TokenBucket> discoveries = new();

    /// <summary>A stream's first packet has come.</summary>
    public event Action<MulticastStream>? Started;

    /// <summary>The meter of a service group's sender has dropped this many bytes.</summary>
    public event Action<Switch, long>? ServiceDropped;

    /// <summary>A host's switch had no rule for a multicast packet.</summary>
    /// <returns>Its stream, if the packet may have viewers.</returns>
    public MulticastStream? OnPacket(StreamKey key, ReadOnlySpan<byte> frame, bool hasTag)
    {
        var stream = Take(key, frame);
        if (stream is not null)
        {
            lifecycle.OnFrame(stream, hasTag);
        }

        var isWanted =
            stream is { Channel: not null } && (stream.Group.Subscriptions.Count > 0 || routers.All.Count > 0);
        return isWanted ? stream : null;
    }

    /// <summary>A switch has forwarded a packet of a trickle or an awaited stream, and sent us a copy.</summary>
    public void OnSample(StreamKey key, ReadOnlySpan<byte> frame)
    {
        if (Take(key, frame) is { } stream)
        {
            failover.Watch(stream);
        }
    }

    /// <summary>The counters of a stream's first entry have been read.</summary>
    public void OnCounted(MulticastStream stream, ulong bytes, ulong packets)
    {
        stream.Source.OnCounted(bytes, packets, timers.Now);

        // A sender that is closed here and sends again is found like any new one.
        if (lifecycle.IsCopyOfNothing(stream))
        {
            lifecycle.Close(stream);
        }
        else if (failover.SuccessorOf(stream) is not { } successor)
        {
            grants.Review(stream);
        }
        else if (!grants.TryDemote(stream, successor))
        {
            grants.Succeed(successor, stream);
            Close(stream, successor.Sender == stream.Sender
                ? $"it has moved to {successor.Ingress}"
                : $"it has given way to {successor.Sender} at {successor.Ingress}");
        }
    }

    /// <summary>A stream's meter has been read.</summary>
    public void OnMetered(MulticastStream stream, ulong droppedBytes)
    {
        var (at, growth) = (stream.Ingress.Switch, stream.Source.Usage.Dropped.Read(droppedBytes, timers.Now));
        if (growth == 0 || stream.Channel is not { } channel)
        {
            return;
        }

        channel.DroppedBytes += growth;
        if (channel.ServiceRate is not null)
        {
            ServiceDropped?.Invoke(at, growth);
        }

        events.WarnOnce(
            at.Name, $"{stream.Sender} sends more to {stream} than it may, and the meter at {at} drops the excess. "
                + "`espalier why` says what to set");
    }

    /// <summary>A port has another role, or other VLANs.</summary>
    public void OnPortChanged(Port port, string cause)
    {
        if (streams.CountAt(port) > 0)
        {
            streams.All.Where(each => each.Ingress == port).ToList().ForEach(each => Close(each, cause));
        }
    }

    /// <summary>Starts a stream, unless it exists or a limit forbids it.</summary>
    public MulticastStream? Open(StreamKey key, Opening opening)
    {
        if (streams.Find(key) is not null)
        {
            return null;
        }

        if (streams.CountAt(key.Ingress) >= settings.Current.Limits.SendersPerPort
            || lifecycle.Open(key, opening) is not { } stream)
        {
            limits.Refuse(Limit.Senders, key.Ingress);
            return null;
        }

        if (!opening.IsAwaited)
        {
            OnStarted(stream);
        }

        return stream;
    }

    public void Close(MulticastStream stream, string cause)
    {
        var next = Array.Find(streams.Of(stream.Group), other => other.Source.IsCopyOf(stream.Source));
        lifecycle.Close(stream);
        if (stream is { Channel: not null, IsAwaited: false })
        {
            Report(EventKind.SenderGone, stream, $"{stream.Sender} no longer sends {stream}: {cause}");
        }

        // Another port that uses the same address is found again by its next packet, and may then be the first.
        if (next is { IsDuplicate: true })
        {
            Close(next, cause);
        }
    }

    /// <summary>
    /// Finds the stream of a packet that has come to the controller, or starts it, and counts the packet.
    /// </summary>
    private MulticastStream? Take(StreamKey key, ReadOnlySpan<byte> frame)
    {
        var stream = streams.Find(key);
        if (stream is not { IsAwaited: false } && !admission.IsPaused)
        {
            stream = Start(key, stream, Rtcp.IsIn(frame));
        }

        if (stream is not null)
        {
            grants.OnPacket(stream, frame.Length);
        }

        return stream;
    }

    /// <param name="named">The stream that awaits this very sender, if any.</param>
    private MulticastStream? Start(StreamKey key, MulticastStream? named, bool isReport)
    {
        var awaited = named ?? (isReport ? null : streams.Find(key with { Sender = IpAddress.Any }));
        if (awaited is { IsAwaited: true } && lifecycle.TryArrive(awaited, key))
        {
            OnStarted(awaited);
            return awaited;
        }

        if (named is not null)
        {
            Close(named, "another port sends it already");
        }

        return discoveries[key.Ingress.Index].TryTake(timers.Now, settings.Current.Limits.ReportsPerSecond)
            ? Open(key, new Opening { IsReport = isReport })
            : null;
    }

    private void OnStarted(MulticastStream stream)
    {
        Started?.Invoke(stream);
        failover.Watch(stream);
        if (stream.Channel is not null)
        {
            Report(EventKind.SenderFound, stream, $"{stream.Sender} at {stream.Ingress} sends {stream}");
        }
        else if (stream.Group.Channels.Length == 0)
        {
            channels.WarnOfUnlisted(stream.Group.Key);
        }
        else if (stream.IsDuplicate && stream.Key.UplinkAmong(routers) is not null)
        {
            Report(EventKind.SenderFound, stream, $"{stream.Sender} at {stream.Ingress} stands by for {stream}");
        }
        else
        {
            var cause = stream.IsDuplicate ? "another port sends from that address"
                : stream.Group.ChannelOf(stream.Sender)?.Setting?.SenderAt is { } at ? $"it may enter only at {at}"
                : "the line-up names another source";
            events.WarnOnce(
                stream.Ingress.Switch.Name, $"{stream.Sender} at {stream.Ingress} is shut out of {stream}: {cause}");
        }
    }

    private void Report(EventKind kind, MulticastStream stream, string detail) =>
        events.Report(stream.Event(kind, detail));
}
