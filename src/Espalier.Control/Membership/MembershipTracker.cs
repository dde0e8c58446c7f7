using System.Runtime.InteropServices;
using Espalier.Control.Lineup;
using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Membership;

/// <summary>Keeps track of who wants what on each host port, from the group records of their reports.</summary>
internal sealed class MembershipTracker(
    Timers timers, ChannelTable channels, MembershipLimits limits, GroupTable groups, Querier querier,
    LeavePolicy leaves, SsmMapping mapping)
{
    private static readonly TimeSpan ExpiryPeriod = TimeSpan.FromSeconds(1);

    /// <summary>By port, a time before which none of its records runs out.</summary>
    private readonly IdTable<TimeSpan> nextExpiries = new();

    /// <summary>A subscription's records while they are being edited, before the limits have been checked.</summary>
    private readonly List<SourceRecord> draft = [];
    private List<(Subscription Subscription, TimeSpan? AskedAt)> changed = [];

    /// <summary>The subscriptions that have changed, each with the time of its report.</summary>
    public IReadOnlyList<(Subscription Subscription, TimeSpan? AskedAt)> Changed => changed;

    private TimerSet<Subscription> LeaveTimers => field ??= new(timers, subscription => Expire(subscription));

    /// <summary>Lets the records on a fabric's ports run out from now on.</summary>
    public void StartExpiry(Fabric fabric) => timers.Every(ExpiryPeriod, () =>
    {
        foreach (var port in fabric.Ports.Where(port => nextExpiries[port.Index] <= timers.Now && IsHeard(port)))
        {
            nextExpiries[port.Index] = groups.SubscriptionsOf(port).Select(Expire).Append(TimeSpan.MaxValue).Min();
        }

        return true;
    });

    public void OnClosed(Segment segment) => groups.SubscriptionsOf(segment).ToList().ForEach(each => Commit(each, []));

    /// <summary>
    /// Moves the joins that are now for another VLAN's group. Ends the mapped joins that the line-up has no source for
    /// now, and asks for those it refused.
    /// </summary>
    public void OnLineUpChanged()
    {
        var moved = groups.All.SelectMany(group => group.Subscriptions)
            .Where(each => !each.Records.IsEmpty && KeyOf(each.Segment, each.Group.Address) != each.Group.Key);
        foreach (var subscription in moved.ToList())
        {
            var records = subscription.Records.ToArray();
            Commit(subscription, []);
            Edit(subscription.Segment, subscription.Group.Address, into => into.AddRange(records));
        }

        mapping.QueryRefusedPorts();
        var unmapped = groups.All.Where(group => group.Address.IsSourceSpecific && !channels.NamesSource(group.Key));
        foreach (var subscription in unmapped.SelectMany(group => group.Subscriptions))
        {
            Remove(
                subscription, each => each.IsMapped && !mapping.TryMap(subscription.Segment, subscription.Group.Key));
        }
    }

    /// <summary>The group that a join on a segment is for.</summary>
    public GroupKey KeyOf(Segment segment, IpAddress address) =>
        channels.Watched(new GroupKey(address, segment.Lan.Vlan));

    /// <summary>Takes in one record of a report from a host port.</summary>
    /// <returns>Why it was not acted on, if it was not.</returns>
    public DiscardCause? Apply(
        Segment segment, in Station from, int version, in GroupRecord record, TimeSpan receivedAt)
    {
        var group = KeyOf(segment, record.Group);
        if ((limits.CheckSources(from.Port, record.Sources.Count) ?? CheckRange(segment, group, record)) is { } refusal)
        {
            return refusal;
        }

        var known = Draft(segment, group);
        var expires = timers.Now + querier.MembershipInterval(segment);
        var filter = new HostFilter(draft, new SourceRecord(RecordKind.Reported, from.Mac, from.Address, expires)
        {
            IsOlderVersion = version < 3,
            IsInSsmRange = record.Group.IsSourceSpecific,
        });
        var sources = record.Sources.Count == 0 ? [] : UsableSources(record.Sources, group.Address.IsV4);
        filter.Apply(record.Type, sources);
        var isLeave = record.Type == RecordType.ToInclude && sources.Length == 0;
        if (filter.Narrowed || (isLeave && version < 3 && draft.Exists(IsOlderReport)))
        {
            OnLeave(known!, from, version);
        }
        else if (isLeave || draft.Count == 0)
        {
            return DiscardCause.NotAMember;
        }

        if (limits.CheckRecords(segment.Port, draft, isNew: known is null) is { } limit)
        {
            return limit;
        }

        var subscription = CommitDraft(segment, group, known, receivedAt);
        if (version < 3 && !isLeave)
        {
            leaves.OnOlderReport(subscription, version);
        }

        return null;
    }

    /// <summary>Adds a record that no host has reported. Says whether the port's limits allowed it.</summary>
    public bool Add(Segment segment, IpAddress address, RecordKind kind, IpAddress source, TimeSpan expires)
    {
        var refusal = Edit(segment, address, records =>
        {
            records.RemoveAll(other => other.Kind == kind && other.Source == source);
            records.Add(new SourceRecord(kind, default, IpAddress.Any, expires) { Source = source });
        });
        if (refusal is null && kind == RecordKind.Inherited)
        {
            groups.SubscriptionOf(segment, KeyOf(segment, address))!.History |= MemberHistory.UnlistedMember;
        }

        return refusal is null;
    }

    /// <summary>Changes a port's records for a group, unless that would go over one of its limits.</summary>
    public DiscardCause? Edit(Segment segment, IpAddress address, Action<List<SourceRecord>> change)
    {
        var group = KeyOf(segment, address);
        var subscription = Draft(segment, group);
        change(draft);
        if (subscription is null && draft.Count == 0)
        {
            return null;
        }

        if (limits.CheckRecords(segment.Port, draft, isNew: subscription is null) is { } limit)
        {
            return limit;
        }

        CommitDraft(segment, group, subscription, timers.Now);
        return null;
    }

    public void RemoveManual(Segment segment, IpAddress address)
    {
        if (Draft(segment, KeyOf(segment, address)) is { } subscription)
        {
            Remove(subscription, each => each.Kind == RecordKind.Manual);
        }
    }

    public void Remove(Subscription subscription, Predicate<SourceRecord> isEnded)
    {
        draft.Clear();
        draft.AddRange(subscription.Records);
        if (draft.RemoveAll(isEnded) > 0)
        {
            Commit(subscription, CollectionsMarshal.AsSpan(draft));
        }
    }

    /// <summary>
    /// Hands up what has changed. The caller gives it back to <see cref="RemoveEnded"/> when it has acted.
    /// </summary>
    public List<(Subscription Subscription, TimeSpan? AskedAt)> TakeChanged()
    {
        var taken = changed;
        changed = [];
        taken.ForEach(each => each.Subscription.IsListed = false);
        return taken;
    }

    public void RemoveEnded(List<(Subscription Subscription, TimeSpan? AskedAt)> taken)
    {
        foreach (var (subscription, _) in taken)
        {
            if (subscription is { Records.IsEmpty: true, IsListed: false })
            {
                groups.Remove(subscription);
            }
        }
    }

    public void MarkChanged(Subscription subscription, TimeSpan? askedAt = null)
    {
        if (!subscription.IsListed)
        {
            subscription.IsListed = true;
            changed.Add((subscription, askedAt));
        }
    }

    private static bool IsOlderReport(SourceRecord record) =>
        record is { Kind: RecordKind.Reported, IsOlderVersion: true };

    private static IpAddress[] UsableSources(SourceList sources, bool isV4) =>
        [.. sources.ToArray().Distinct().Where(source => !source.IsUnspecified && source.IsV4 == isV4)];

    /// <summary>The hosts of a switch that is or was out of touch have had no chance to renew their records.</summary>
    private bool IsHeard(Port port) =>
        port.Switch.Datapath is { IsConnected: true } owner && !(timers.Now < owner.BackAt + querier.StartupQueryTime);

    /// <summary>Why a record is refused for the range that its group is in, if it is.</summary>
    private DiscardCause? CheckRange(Segment segment, GroupKey group, in GroupRecord record)
    {
        var needsMapping = record.Group.IsSourceSpecific && record.Type is RecordType.IsExclude or RecordType.ToExclude;
        return record.Group.IsLinkLocalMulticast ? DiscardCause.LinkLocalGroup
            : needsMapping && !mapping.TryMap(segment, group) ? DiscardCause.ForbiddenMode
            : null;
    }

    /// <summary>Queries the port, and decides how long the draft keeps what has just been given up.</summary>
    private void OnLeave(Subscription subscription, in Station leaver, int version)
    {
        var isImmediate = leaves.IsImmediate(subscription, leaver, version);
        var wait = leaves.Query(subscription, version, isImmediate);
        if (isImmediate)
        {
            draft.RemoveAll(each => each.Expires == HostFilter.Undecided);
        }
        else
        {
            foreach (ref var record in CollectionsMarshal.AsSpan(draft))
            {
                record = record.Expires == HostFilter.Undecided ? record with { Expires = timers.Now + wait } : record;
            }

            LeaveTimers.After(wait, subscription);
        }

        if (version < 3 && draft.Exists(IsOlderReport))
        {
            EndOlderRecordsUnlessAnswered(subscription, wait);
        }
    }

    /// <summary>
    /// Only the host that reported last has to send a leave (RFC 2236, section 3), so the others may be long gone.
    /// </summary>
    private void EndOlderRecordsUnlessAnswered(Subscription subscription, TimeSpan wait)
    {
        var reports = subscription.OlderReports;
        timers.After(wait, () =>
        {
            if (subscription.OlderReports == reports)
            {
                Remove(subscription, IsOlderReport);
            }
        });
    }

    /// <summary>Copies a port's records for a group to the draft, and gives their subscription if it exists.</summary>
    private Subscription? Draft(Segment segment, GroupKey key)
    {
        var subscription = groups.SubscriptionOf(segment, key);
        draft.Clear();
        draft.AddRange(subscription is null ? [] : subscription.Records);
        return subscription;
    }

    private Subscription CommitDraft(Segment segment, GroupKey group, Subscription? subscription, TimeSpan askedAt)
    {
        subscription ??= groups.Subscribe(segment, group);
        subscription.Segment = segment;
        var alike = draft.Count == subscription.Records.Length;
        var records = CollectionsMarshal.AsSpan(draft);
        ref var nextExpiry = ref nextExpiries[segment.Port.Index];
        for (var index = 0; index < records.Length; index++)
        {
            alike = alike && records[index].IsLike(subscription.Records[index]);
            if (records[index].Kind != RecordKind.Leaving && records[index].Expires < nextExpiry)
            {
                nextExpiry = records[index].Expires;
            }
        }

        subscription.Records = records;
        if (!alike)
        {
            MarkChanged(subscription, askedAt);
        }

        return subscription;
    }

    private void Commit(Subscription subscription, ReadOnlySpan<SourceRecord> records)
    {
        subscription.Records = records;
        MarkChanged(subscription);
    }

    /// <returns>When the next of the remaining records runs out.</returns>
    private TimeSpan Expire(Subscription subscription)
    {
        var (next, hasLapsed) = (TimeSpan.MaxValue, false);
        draft.Clear();
        foreach (ref readonly var record in subscription.Records)
        {
            if (record.Expires > timers.Now)
            {
                draft.Add(record);
                next = record.Expires < next ? record.Expires : next;
            }
            else
            {
                hasLapsed |= record.Kind == RecordKind.Reported;
            }
        }

        if (hasLapsed && draft.Exists(each => each.IsOlderVersion))
        {
            subscription.History |= MemberHistory.UnlistedMember;
        }

        if (draft.Count < subscription.Records.Length)
        {
            Commit(subscription, CollectionsMarshal.AsSpan(draft));
        }

        return next;
    }
}
