using Espalier.Control.Lineup;
using Espalier.Control.Membership;
using Espalier.Control.Planning.Admission;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Planning.Routers;

/// <summary>
/// Decides what each router is asked for: the merged wishes of the other ports, as far as they have been admitted from
/// that router. Nobody knows which router has a channel, so the others are asked too, where they have room.
/// </summary>
internal sealed class UpstreamWishes(
    Ledger ledger,
    Timers timers,
    RouterPorts routers,
    UpstreamReporter reporter,
    StreamTable streams,
    InterfaceStateMachine interfaces,
    UplinkRoom room,
    UplinkHolds holds)
{
    /// <summary>How long a router that delivers other channels has, before a newcomer is asked too.</summary>
    private static readonly TimeSpan HeadStart = TimeSpan.FromSeconds(1);

    /// <summary>
    /// The same for one that delivers nothing yet. It spares viewers a change of feed if both have it.
    /// </summary>
    private static readonly TimeSpan LeastHeadStart = TimeSpan.FromMilliseconds(80);

    /// <summary>By router port, the room that a channel which has not started would need on its uplink.</summary>
    private readonly IdTable<Rate> needed = new();

    /// <summary>A newcomer may now be asked for a group.</summary>
    public event Action<Group>? Due;

    /// <summary>A second copy must not keep out a channel that may have no other way in.</summary>
    public void ReviewNeeds()
    {
        foreach (var router in routers.All)
        {
            needed[router.Index] = interfaces.Waiting.Select(oif => oif.Stream)
                .Where(stream => stream.Ingress == router.Port && !ledger.Fits(stream.Inward, stream.Feed))
                .Concat(streams.All.Where(stream => stream.IsAwaited && stream.Ingress != router.Port
                    && routers.At(router.Port, stream.Key.Group.Lan) is not null))
                .Max(stream => (Rate?)stream.Feed.Rate) ?? Rate.Zero;
        }
    }

    public void Update(IReadOnlyCollection<(GroupKey Key, Group? Group)> changed)
    {
        foreach (var router in routers.All)
        {
            foreach (var (key, group) in changed.Where(each => each.Key.Lan == router.Lan))
            {
                var (filter, viewer) =
                    group is null ? (SourceFilter.None, IpAddress.Any) : Wish(router, group);
                reporter.Set(router, key, filter, viewer);
            }
        }
    }

    /// <summary>
    /// The tables do not say whether an inherited viewer named its source, and few hosts do. A wrong guess costs more
    /// than a report: a Linux bridge drops a source for a tick of its clock when a request for it widens to all.
    /// </summary>
    private SourceFilter FilterOf(MulticastStream stream, Segment viewer, in SourceRecord record)
    {
        var isForAll = record.IsForAnySource || (record.Kind == RecordKind.Inherited
            && !stream.Group.Address.IsSourceSpecific && routers.KindOf(viewer) is not { SpeaksPim: true });
        return isForAll && stream.Channel?.Setting?.Source is null
            ? new SourceFilter(IsExclude: true, [.. record.Excluded])
            : new SourceFilter(IsExclude: false, [stream.Sender]);
    }

    private (SourceFilter Filter, IpAddress Viewer) Wish(Segment router, Group group)
    {
        var (filter, viewer) = (SourceFilter.None, IpAddress.Any);
        foreach (var stream in streams.Of(group))
        {
            if (stream.IsDuplicate && stream.Ingress == router.Port)
            {
                holds.OnDuplicate(stream);
            }
        }

        foreach (var stream in streams.Of(group))
        {
            if (Admitted(router, stream) is not { } isAdmitted)
            {
                continue;
            }

            foreach (var oif in stream.Interfaces.Where(oif => oif.Subscription.Segment != router && isAdmitted(oif)))
            {
                foreach (var record in oif.Subscription.Records)
                {
                    if (record.Kind != RecordKind.Registering && stream.Source.IsWantedBy([record]))
                    {
                        filter = filter.Union(FilterOf(stream, oif.Subscription.Segment, record));
                        viewer = viewer.IsUnspecified ? record.Host : viewer;
                    }
                }

                if (filter == SourceFilter.All)
                {
                    return (filter, viewer);
                }
            }
        }

        return (filter, viewer);
    }

    /// <summary>A test of whether a viewer of the stream may be asked for at this router; null if none may.</summary>
    private Predicate<OutgoingInterface>? Admitted(Segment router, MulticastStream stream)
    {
        if (stream.Channel is null)
        {
            return null;
        }

        if (stream.Ingress == router.Port)
        {
            // What has been asked for stays so while its tree is being repaired. Room for a trickle is no room for
            // the channel, so a trickle is asked for only by name.
            var isAsked = reporter.RequestAt(router, stream.Group.Key)?.Covers(stream.Sender) == true;
            return oif => (isAsked ? oif.State != InterfaceState.Waiting
                : oif is { State: InterfaceState.Served, IsConfirmed: true })
                && (stream.Profile.Trickle is null || NamesItsSources(oif));
        }

        if (stream.Channel.Setting?.SenderAt is not null)
        {
            return null;
        }

        var headStart = streams.CountAt(stream.Ingress) > 1 ? HeadStart : LeastHeadStart;
        if (stream.IsAwaited && stream.Profile.ActiveAt + headStart - timers.Now is { Ticks: > 0 } wait
            && routers.Outranks(stream.Key.UplinkAmong(routers), router))
        {
            timers.After(wait, () => Due?.Invoke(stream.Group));
            return null;
        }

        var isHeld = holds.HoldsFor(router.Port, stream.Group);
        var left = ledger.Free(router.Port.Access.Reverse) - (isHeld ? Rate.Zero : stream.Feed.Rate);
        if (stream.Profile.Trickle is not null || stream.Key.UplinkAmong(routers) is null
            || (!stream.IsAwaited && stream.Feed.Rate > Rate.Zero && left < needed[router.Index]))
        {
            return null;
        }

        var hasRoom = room.From(router, stream.Feed, stream.Feed.Bound, isHeld);

        // One who waits may have been cut off from the first router. A stream that is only awaited moves instead.
        // One who would be late needs a nearer router, or else the two would take over from each other for ever.
        return oif => (oif.HoldsBandwidth || !stream.IsAwaited) && hasRoom(oif.Subscription.Segment)
            && (oif.Reason != Reason.Delay || room.IsNearer(router, oif));
    }

    private static bool NamesItsSources(OutgoingInterface oif) =>
        oif.Stream.Channel?.Setting?.Source is not null
            || !oif.Subscription.Records.ToArray().Any(each => each.IsForAnySource);
}
