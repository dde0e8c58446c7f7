using Espalier.Control.Agents;
using Espalier.Control.Planning.Admission;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Sources;
using Espalier.Core;

namespace Espalier.Control.Planning;

/// <summary>
/// Fits what each sender reserves to what it sends. A channel's main sender has the full rate. Any other starts as a
/// trickle, and gets more as soon as it sends more. The share for headers follows the size of the packets.
/// </summary>
internal sealed class SenderGrants(
    Timers timers, AgentRunner agents, StreamTable streams, StreamLifecycle lifecycle, RetryQueue retries)
{
    /// <summary>Each change of a meter refills its bucket, so a grant is lowered only after a long while.</summary>
    private static readonly TimeSpan LoweringDelay = TimeSpan.FromSeconds(30);

    /// <summary>The streams whose new grant does not fit on the tree that they have.</summary>
    private readonly List<MulticastStream> toReadmit = [];

    /// <summary>The controller has seen a packet of a sender that may be a trickle.</summary>
    public void OnPacket(MulticastStream stream, int bytes)
    {
        while (stream is { Profile.Trickle: { } trickle, Channel: { } channel }
            && !stream.Profile.Samples.TryTake(timers.Now, (int)trickle.BytesPerSecond, bytes))
        {
            SetTrickle(stream, Grant.TrickleAbove(trickle, channel));
        }
    }

    /// <summary>A stream's counters have been read.</summary>
    public void Review(MulticastStream stream)
    {
        var (profile, offered) = (stream.Profile, stream.Source.Usage.Offered.Rate);
        if (stream.Channel is not { Setting: { } setting } channel || setting.Rate == Rate.Zero || stream.IsAwaited)
        {
            return;
        }

        if (!profile.IsMain && profile.IsContinuous(timers.Now) && !streams.HasMain(stream.Group, channel))
        {
            profile.IsMain = true;
            SetTrickle(stream, null);
        }
        else if (profile.Trickle is not null)
        {
            // The switch can drop samples. It counts late and in lumps, so only a clear excess shows here.
            if (offered > Grant.Trickles[^1] * 4)
            {
                SetTrickle(stream, null);
            }
        }
        else if (!profile.IsMain && Grant.TrickleAbove(offered * 2, channel) is { } enough)
        {
            if (HasLongBeenOverGranted(profile))
            {
                SetTrickle(stream, enough);
            }
        }
        else if (setting.PacketSize is null && profile.FrameSize is { } size)
        {
            var framing = Grant.FramingOf(setting, stream.Key);
            FollowPacketSize(stream, setting.Rate, framing.HeadroomFor(framing.PayloadOf(size)));
        }
        else
        {
            profile.OverGrantedSince = null;
        }
    }

    /// <summary>
    /// Has a sender that still trickles give way by becoming a trickle. If it were closed, a viewer who names it would
    /// have it awaited at the full rate, and the room would be gone again.
    /// </summary>
    public bool TryDemote(MulticastStream stream, MulticastStream successor)
    {
        if (successor.IsDuplicate || stream is not { Profile.HasStopped: false, Channel: { } channel }
            || Grant.TrickleAbove(stream.Profile.MeanRate, channel) is not { } trickle)
        {
            return false;
        }

        Succeed(successor, stream);
        stream.Profile.IsMain = false;
        SetTrickle(stream, trickle);
        return true;
    }

    /// <summary>Makes a sender the main one in place of another, which is giving way.</summary>
    public void Succeed(MulticastStream successor, MulticastStream former)
    {
        toReadmit.AddRange(successor.IsDuplicate ? [successor] : []);
        successor.Source.Succeed(former.Source);
        lifecycle.FollowPriority(successor);
        retries.Schedule();
    }

    public void Update()
    {
        if (toReadmit.Count > 0)
        {
            var batch = toReadmit.Distinct().ToList();
            toReadmit.Clear();
            agents.Start(ProcedureScope.Trees, lifecycle.Reclassify(batch));
        }
    }

    private void SetTrickle(MulticastStream stream, Rate? trickle)
    {
        (stream.Profile.Trickle, stream.Profile.Samples, stream.Profile.OverGrantedSince) = (trickle, default, null);
        Resize(stream);
    }

    private void Resize(MulticastStream stream)
    {
        if (lifecycle.TryResize(stream))
        {
            // It may now fit where it waits.
            retries.Schedule();
        }
        else
        {
            toReadmit.Add(stream);
        }
    }

    private bool HasLongBeenOverGranted(SenderProfile profile) =>
        timers.Now - (profile.OverGrantedSince ??= timers.Now) >= LoweringDelay;

    private void FollowPacketSize(MulticastStream stream, Rate payload, double headroom)
    {
        var (profile, granted, needed) = (stream.Profile, stream.Feed.Rate, payload * (1 + headroom));
        var isOverGranted = granted > stream.Channel!.Requirement.Rate && needed < granted * 0.95;
        profile.OverGrantedSince = isOverGranted ? profile.OverGrantedSince : null;

        // A sender far below its rate has room for its headers already, however small its packets.
        var isShort = needed > granted * 1.005 && stream.Source.Usage.Offered.Rate > granted * 0.95;
        if (isShort || (isOverGranted && HasLongBeenOverGranted(profile)))
        {
            // Where the headers have no room, its viewers wait, and do not all lose a share of the packets.
            (profile.Headroom, profile.OverGrantedSince) = (headroom, null);
            Resize(stream);
        }
    }
}
