using System.Runtime.InteropServices;
using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Control.Membership;

/// <summary>Keeps track of who wants what on each host port, from IGMP reports of any version.</summary>
internal sealed class MembershipTracker(
    Timers timers, ActiveConfiguration settings, PortLimits limits, GroupTable groups, Querier querier)
{
    private static readonly TimeSpan ExpiryPeriod = TimeSpan.FromSeconds(1);

    private readonly IdTable<PortState> ports = new();

    /// <summary>A subscription's records while they are being edited, before the limits have been checked.</summary>
    private readonly List<SourceRecord> draft = [];

    /// <summary>
    /// The subscriptions that have changed, each with the time of its report. The layer above empties it, and has
    /// those removed that are left with no record.
    /// </summary>
    public List<(Subscription Subscription, TimeSpan? AskedAt)> Changed { get; } = [];

    /// <summary>Lets the records on a fabric's ports run out from now on.</summary>
    public void StartExpiry(Fabric fabric) => timers.Every(ExpiryPeriod, () =>
    {
        foreach (var port in fabric.Ports.Where(port => ports[port.Index].NextExpiry <= timers.Now))
        {
            ports[port.Index].NextExpiry = groups.SubscriptionsOf(port).Select(Expire).Append(TimeSpan.MaxValue).Min();
        }

        return true;
    });

    public void OnRoleChanged(Port port) => groups.SubscriptionsOf(port).ToList().ForEach(each => Commit(each, []));

    /// <summary>Takes in an IGMP packet from a host port.</summary>
    public void OnIgmp(Port port, MacAddress mac, in Ipv4Packet packet, TimeSpan receivedAt)
    {
        if (!ports[port.Index].Reports.TryTake(timers.Now, settings.Current.Limits.ReportsPerSecond))
        {
            limits.Refuse(Limit.Reports, port);
            querier.QueryForLostReports(port.Switch);
        }
        else if (IgmpReport.TryRead(packet, out var report))
        {
            OnReport(port, mac, packet.Source, report, receivedAt);
        }
        else if (IgmpQuery.TryRead(packet, out var query))
        {
            querier.OnQuery(port, packet.Source, query);
        }
    }

    /// <summary>Adds a record that no host has reported. Says whether the port's limits allowed it.</summary>
    public bool Add(Port port, GroupKey group, RecordKind kind, IpAddress source, TimeSpan expires)
    {
        var subscription = Draft(port, group);
        draft.RemoveAll(other => other.Kind == kind && other.Source == source);
        draft.Add(new SourceRecord(kind, default, IpAddress.Any, expires) { Source = source });
        return TryCommitDraft(port, group, subscription, timers.Now) is not null;
    }

    public void RemoveManual(Port port, GroupKey group)
    {
        if (Draft(port, group) is { } subscription && draft.RemoveAll(each => each.Kind == RecordKind.Manual) > 0)
        {
            Commit(subscription, CollectionsMarshal.AsSpan(draft));
        }
    }

    public void MarkChanged(Subscription subscription, TimeSpan? askedAt = null)
    {
        if (!subscription.IsListed)
        {
            subscription.IsListed = true;
            Changed.Add((subscription, askedAt));
        }
    }

    private void OnReport(Port port, MacAddress mac, IpAddress host, IgmpReport report, TimeSpan receivedAt)
    {
        var refreshed = new SourceRecord(RecordKind.Reported, mac, host, timers.Now + querier.MembershipInterval(port));
        foreach (var record in report)
        {
            // In the source-specific range, only a version 3 host that names its sources is heard (RFC 4604).
            var isAnySource = report.Version < 3 || record.Type is RecordType.IsExclude or RecordType.ToExclude;
            if (record.Sources.Count > settings.Current.Limits.SourcesPerGroup)
            {
                limits.Refuse(Limit.Sources, port);
            }
            else if (!record.Group.IsLinkLocalMulticast && !(record.Group.IsSourceSpecific && isAnySource))
            {
                Apply(port, record, refreshed, receivedAt);
            }
        }
    }

    private void Apply(Port port, in GroupRecord record, in SourceRecord refreshed, TimeSpan receivedAt)
    {
        var group = new GroupKey(record.Group);
        var known = Draft(port, group);
        var filter = new HostFilter(draft, refreshed, timers.Now + querier.LastMemberQueryTime);
        IpAddress[] sources = record.Sources.Count == 0 ? [] : [.. record.Sources.ToArray().Except([IpAddress.Any])];
        filter.Apply(record.Type, sources);
        var immediate = filter.Narrowed && settings.Current.Igmp.ImmediateLeave == ImmediateLeave.Always
            && DropLeavingIfAlone(refreshed.Mac);
        if (TryCommitDraft(port, group, known, receivedAt) is not { } subscription || !filter.Narrowed)
        {
            return;
        }

        // One report can hold a hundred leaves, and each of them causes queries.
        if (!ports[port.Index].Leaves.TryTake(timers.Now, settings.Current.Limits.ReportsPerSecond))
        {
            limits.Refuse(Limit.Reports, port);
            querier.QueryForLostReports(port.Switch);
            ports[port.Index].NextExpiry = timers.Now;
            return;
        }

        querier.QueryLastMember(port, record.Group, immediate ? 1 : settings.Current.Igmp.Robustness);
        if (!immediate)
        {
            ExpireLater(subscription);
        }
    }

    private bool DropLeavingIfAlone(MacAddress mac) =>
        draft.TrueForAll(each => !each.IsFromHost || each.Mac == mac)
        && draft.RemoveAll(each => each.Kind == RecordKind.Leaving) > 0;

    /// <summary>Copies a port's records for a group to the draft, and gives their subscription if it exists.</summary>
    private Subscription? Draft(Port port, GroupKey key)
    {
        var subscription = groups.Find(key) is { } group ? groups.SubscriptionOf(port, group) : null;
        draft.Clear();
        draft.AddRange(subscription is null ? [] : subscription.Records);
        return subscription;
    }

    private Subscription? TryCommitDraft(Port port, GroupKey group, Subscription? subscription, TimeSpan askedAt)
    {
        if (subscription is null && draft.Count == 0)
        {
            return null;
        }

        if (Exceeded(port, subscription) is { } limit)
        {
            limits.Refuse(limit, port);
            return null;
        }

        subscription ??= groups.Subscribe(port, group);
        var alike = draft.Count == subscription.Records.Length;
        var records = CollectionsMarshal.AsSpan(draft);
        ref var nextExpiry = ref ports[port.Index].NextExpiry;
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

    private Limit? Exceeded(Port port, Subscription? subscription)
    {
        var most = settings.Current.Limits;
        if (subscription is null && groups.CountAt(port) >= most.GroupsPerPort)
        {
            return Limit.Groups;
        }

        if (draft.Count <= 1 && draft.TrueForAll(each => each.Excluded.Length <= 1))
        {
            return null;
        }

        var named = draft.SelectMany(each => each.IsForAnySource ? each.Excluded : [each.Source]).Distinct().Count();
        var size = draft.Sum(each => 1 + each.Excluded.Length);
        return named > most.SourcesPerGroup ? Limit.Sources
            : size > most.HostsPerPort + (2L * most.SourcesPerGroup) ? Limit.Hosts
            : null;
    }

    private void Commit(Subscription subscription, ReadOnlySpan<SourceRecord> records)
    {
        subscription.Records = records;
        MarkChanged(subscription);
    }

    private void ExpireLater(Subscription subscription) =>
        timers.After(querier.LastMemberQueryTime, () => Expire(subscription));

    /// <returns>When the next of the remaining records runs out.</returns>
    private TimeSpan Expire(Subscription subscription)
    {
        var next = TimeSpan.MaxValue;
        draft.Clear();
        foreach (ref readonly var record in subscription.Records)
        {
            if (record.Expires > timers.Now)
            {
                draft.Add(record);
                next = record.Expires < next ? record.Expires : next;
            }
        }

        if (draft.Count < subscription.Records.Length)
        {
            Commit(subscription, CollectionsMarshal.AsSpan(draft));
        }

        return next;
    }

    private struct PortState
    {
        /// <summary>A time before which none of the port's records runs out.</summary>
        public TimeSpan NextExpiry;

        public TokenBucket Reports;
        public TokenBucket Leaves;
    }
}
