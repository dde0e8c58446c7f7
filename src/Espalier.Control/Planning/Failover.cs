using Espalier.Control.Membership;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Sources;
using Espalier.Core;

namespace Espalier.Control.Planning;

/// <summary>
/// Decides when a sender has to give way to another of its group: to a standby with the same address, to a second
/// router, or to one that needs its room. The other must have gone on sending since the first stopped. One packet is
/// not enough, or any viewer could take a channel over by replaying it.
/// </summary>
internal sealed class Failover(Network network, Timers timers, RouterPorts routers, StreamTable streams)
{
    /// <summary>A stalled sender that keeps nobody waiting is given longer.</summary>
    private static readonly TimeSpan IdleTime = TimeSpan.FromSeconds(3);

    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(100);

    /// <summary>The most counters that are read at that pace. The others are still read every second.</summary>
    private const int MostWatched = 256;

    /// <summary>
    /// That another sender would find room is a guess, and each of two may look better than the other.
    /// </summary>
    private static readonly TimeSpan PauseBetweenGuesses = TimeSpan.FromSeconds(30);

    private readonly HashSet<MulticastStream> watched = [];
    private readonly HashSet<Group> guessed = [];

    /// <summary>Has the counters of a stream and its rivals read often, for as long as it has any.</summary>
    public void Watch(MulticastStream stream)
    {
        if (!IsContested(stream))
        {
            return;
        }

        if (watched.Count == 0)
        {
            timers.Every(PollInterval, Poll);
        }

        watched.UnionWith(RivalsOf(stream).Prepend(stream).Take(MostWatched - watched.Count));
    }

    /// <summary>The stream that one whose counters have just been read must give way to, if any.</summary>
    public MulticastStream? SuccessorOf(MulticastStream holder)
    {
        Watch(holder);
        var successor = holder.IsDuplicate || streams.Of(holder.Group).Length == 1 ? null : RivalsOf(holder)
            .Where(rival => IsLive(rival) && MustYield(holder, rival))
            .MaxBy(rival => (rival.IsDuplicate, rival.Source.Usage.Offered.Rate));
        if (successor is not null && WaitsForRoom(holder) && guessed.Add(holder.Group))
        {
            timers.After(PauseBetweenGuesses, () => guessed.Remove(holder.Group));
        }

        return successor;
    }

    private static bool HoldsFullRate(MulticastStream stream) => stream is
    { Feed.Rate.BitsPerSecond: > 0, Profile.Trickle: null, IsAwaited: false };

    private static bool WaitsForRoom(MulticastStream stream) => stream.Interfaces.Any(
        oif => oif is { State: InterfaceState.Waiting, Reason: Reason.Bandwidth or Reason.Displaced });

    private IEnumerable<MulticastStream> RivalsOf(MulticastStream stream) => streams.Of(stream.Group).Where(other =>
        other != stream && (other.Source.IsCopyOf(stream.Source)
            ? (stream.Channel ?? other.Channel) is not null
            : HoldsFullRate(stream) && HoldsFullRate(other)));

    private bool IsLive(MulticastStream stream) => timers.Now - stream.Profile.ActiveAt < SenderProfile.LiveTime;

    private bool IsContested(MulticastStream stream) => !stream.IsClosed && streams.Of(stream.Group).Length > 1
        && (stream.IsDuplicate ? IsLive(stream) && RivalsOf(stream).Any()
            : RivalsOf(stream).Any(rival => !rival.IsDuplicate || IsLive(rival)));

    private bool MustYield(MulticastStream holder, MulticastStream rival)
    {
        var (profile, silence) = (holder.Profile, timers.Now - holder.Profile.ActiveAt);
        var hasStalled = profile.HasStopped && silence >= 3 * profile.MeanGap
            && rival.Profile.ActiveBefore >= profile.ActiveAt;
        var isReplaced = hasStalled || (rival.Profile.IsContinuous(timers.Now) && ServesMore(rival, holder));
        if (rival.IsDuplicate)
        {
            // A better router that has no room would only have to give way again.
            var isBetter = routers.Outranks(rival.Key.UplinkAmong(routers), holder.Key.UplinkAmong(routers))
                && Reached(holder, by: rival, needsRoom: true) >= Reached(holder, by: holder, needsRoom: true);
            return (isReplaced || isBetter) && !streams.Of(holder.Group)
                .Any(other => other != holder && !other.IsDuplicate && other.Source.IsCopyOf(rival.Source));
        }

        // Whoever sent first became the main sender, and that may have been a viewer with a report.
        var isOutdone = rival.Channel == holder.Channel && rival.Source.Usage.Offered.Rate > Grant.Trickles[^1];
        return WaitsForRoom(rival)
            ? (rival.Source.IsFurther ? isReplaced : hasStalled) || (isOutdone && profile.MeanRate < Grant.Trickles[0])
            : isOutdone && silence >= IdleTime;
    }

    /// <summary>
    /// Whether a sender is cut off from its viewers, and another is not. If only room is short, nobody may have the
    /// picture yet, since the other's chances are then a guess.
    /// </summary>
    private bool ServesMore(MulticastStream rival, MulticastStream holder)
    {
        var viewers = holder.Interfaces.Where(oif => !oif.IsUnasked).ToList();
        var served = viewers.Count(oif => oif.State != InterfaceState.Waiting);
        var isCutOff = viewers.Exists(oif => oif.Reason == Reason.Unreachable);
        var mayGuess = served == 0 && rival.IsDuplicate && !guessed.Contains(holder.Group)
            && viewers.Exists(oif => oif.Reason == Reason.Bandwidth);
        if (!isCutOff && !mayGuess)
        {
            return false;
        }

        return Reached(holder, by: rival, !isCutOff) > Math.Max(Reached(holder, by: holder, !isCutOff), served)
            && (rival.IsDuplicate || served == 0);
    }

    /// <summary>How many of a stream's viewers could be reached in time from where some stream comes in.</summary>
    private int Reached(MulticastStream holder, MulticastStream by, bool needsRoom)
    {
        bool IsUsable(LinkId link) =>
            needsRoom ? network.Ledger.Fits(link, holder.Feed) : !network.Ledger.IsFrozenFor(link, holder.Feed);
        var paths = new ShortestPaths(network.Topology, by.Ingress.Switch.Node, Metric.Delay, IsUsable);
        return !IsUsable(by.Inward) ? 0 : holder.Interfaces.Count(oif => !oif.IsUnasked && IsUsable(oif.Port.Access)
            && paths.DistanceTo(oif.Node) is { } way && holder.Feed.Bound.Allows(way.Delay));
    }

    private bool Poll()
    {
        watched.RemoveWhere(stream => !IsContested(stream));
        foreach (var stream in watched)
        {
            streams.RequestCounters(stream);
        }

        return watched.Count > 0;
    }
}
