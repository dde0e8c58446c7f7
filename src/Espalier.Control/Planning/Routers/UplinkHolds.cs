using Espalier.Control.Membership;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Sources;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Planning.Routers;

/// <summary>
/// Keeps room on an uplink for a stream that loads it and has no viewer: a second router's copy, or one that has been
/// left. A router goes on sending for a while after a leave, and a channel admitted meanwhile would overfill the link.
/// </summary>
internal sealed class UplinkHolds(
    Ledger ledger, Timers timers, RouterPorts routers, UpstreamReporter reporter, StreamTable streams)
{
    /// <summary>A router that still sends after this long does so whatever it is asked.</summary>
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(200);

    private readonly Dictionary<MulticastStream, (Holder Holder, TimeSpan WantedAt)> holds = [];
    private bool isPolling;

    public bool HoldsFor(Port router, Group group) =>
        holds.Keys.Any(stream => stream.Ingress == router && stream.Group == group);

    /// <summary>A viewer has left. Another Espalier needs no hold, since it admits to the same link itself.</summary>
    public void OnEnded(MulticastStream stream)
    {
        if (RouterOf(stream) is { } router && routers.KindOf(router) is { IsDomain: false }
            && stream is { IsClosed: false, IsAwaited: false }
            && !ledger.Holds(stream.Inward, stream.Feed) && IsAskedFor(stream))
        {
            Hold(stream, stream.Feed.Rate);
        }
    }

    /// <summary>Holds room for a second router's copy that was asked for, if there is any.</summary>
    public void OnDuplicate(MulticastStream stream)
    {
        if (IsAskedFor(stream) && IsArriving(stream) && stream.Group.ChannelOf(stream.Sender) is { } channel)
        {
            Hold(stream, channel.Requirement.Rate);
        }
    }

    /// <summary>The stream has a viewer again, who claims the uplink in its own right; or it has ended.</summary>
    public void Release(MulticastStream stream)
    {
        if (holds.Count > 0 && holds.Remove(stream, out var hold))
        {
            ledger.Release(stream.Inward, hold.Holder);
        }
    }

    private Segment? RouterOf(MulticastStream stream) => stream.Key.UplinkAmong(routers);

    private bool IsAskedFor(MulticastStream stream) =>
        RouterOf(stream) is { } router
            && reporter.RequestAt(router, stream.Group.Key)?.Covers(stream.Sender) == true;

    private bool IsArriving(MulticastStream stream) => timers.Now - stream.Profile.ActiveAt < SenderProfile.LiveTime;

    private void Hold(MulticastStream stream, Rate rate)
    {
        var holder = new Holder(rate) { Owner = this };
        if (rate > Rate.Zero && !holds.ContainsKey(stream) && IsArriving(stream)
            && ledger.TryClaim(stream.Inward, holder))
        {
            holds[stream] = (holder, timers.Now);
            if (!isPolling)
            {
                isPolling = true;
                timers.Every(PollInterval, Poll);
            }
        }
    }

    private bool Poll()
    {
        foreach (var (stream, hold) in holds.ToList())
        {
            var isAsked = stream.IsDuplicate && IsAskedFor(stream);
            holds[stream] = hold with { WantedAt = isAsked ? timers.Now : hold.WantedAt };
            if (stream.IsClosed || stream.Profile.HasStopped || timers.Now - holds[stream].WantedAt > LongestWait)
            {
                Release(stream);
            }
            else if (!isAsked)
            {
                streams.RequestCounters(stream);
            }
        }

        return isPolling = holds.Count > 0;
    }
}
