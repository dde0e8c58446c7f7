using System.Runtime.InteropServices;
using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>Who wants what on each host port, from IGMP reports of any version.</summary>
internal sealed class Memberships
{
    private static readonly TimeSpan SweepPeriod = TimeSpan.FromSeconds(1);

    private readonly Context context;
    private readonly Groups groups;
    private readonly Querier querier;
    private readonly List<Interest> draft = [];

    public Memberships(Context context, Fabric fabric, Groups groups, Querier querier)
    {
        (this.context, this.groups, this.querier) = (context, groups, querier);
        fabric.RoleChanged += (port, _) => groups.SubscriptionsOf(port).ToList().ForEach(each => Commit(each, []));
        context.Every(SweepPeriod, () => Sweep(fabric));
    }

    /// <summary>The subscriptions that have changed, each with the time of its report. Admission empties it.</summary>
    public List<(Subscription Subscription, TimeSpan? AskedAt)> Changed { get; } = [];

    public void OnReport(Port port, MacAddress mac, IpAddress host, IgmpReport report, TimeSpan receivedAt)
    {
        var refreshed = new Interest(InterestKind.Reported, mac, host, context.Now + querier.MembershipTime(port));
        foreach (var record in report)
        {
            // In the source-specific range, only a version 3 host that names its sources is heard (RFC 4604).
            var unspecific = report.Version < 3 || record.Type is RecordType.IsExclude or RecordType.ToExclude;
            if (record.Sources.Count > context.Configuration.Limits.SourcesPerGroup)
            {
                context.Refuse(Limit.Sources, port);
            }
            else if (!record.Group.IsLinkLocalMulticast && !(record.Group.IsSourceSpecific && unspecific))
            {
                Apply(port, record, refreshed, receivedAt);
            }
        }
    }

    /// <summary>Adds an interest that no host has reported. Says whether the port's limits allowed it.</summary>
    public bool Add(Port port, IpAddress group, InterestKind kind, IpAddress source, TimeSpan expires)
    {
        var subscription = Draft(port, group);
        draft.RemoveAll(other => other.Kind == kind && other.Source == source);
        draft.Add(new Interest(kind, default, IpAddress.Any, expires) { Source = source });
        return TryCommitDraft(port, group, subscription, context.Now) is not null;
    }

    public void RemoveManual(Port port, IpAddress group)
    {
        if (Draft(port, group) is { } subscription && draft.RemoveAll(each => each.Kind == InterestKind.Manual) > 0)
        {
            Commit(subscription, CollectionsMarshal.AsSpan(draft));
        }
    }

    /// <summary>Has admission look at a subscription again.</summary>
    public void Touch(Subscription subscription, TimeSpan? askedAt = null)
    {
        if (!subscription.IsListed)
        {
            subscription.IsListed = true;
            Changed.Add((subscription, askedAt));
        }
    }

    private void Apply(Port port, in GroupRecord record, in Interest refreshed, TimeSpan receivedAt)
    {
        var known = Draft(port, record.Group);
        var filter = new HostFilter(draft, refreshed, context.Now + querier.LastMemberTime);
        IpAddress[] sources = record.Sources.Count == 0 ? [] : [.. record.Sources.ToArray().Except([IpAddress.Any])];
        filter.Apply(record.Type, sources);
        var mac = refreshed.Mac;
        var immediate = filter.Narrowed && context.Configuration.Igmp.ImmediateLeave && DropLeavingIfAlone(mac);
        if (TryCommitDraft(port, record.Group, known, receivedAt) is not { } subscription || !filter.Narrowed)
        {
            return;
        }

        // One report can hold a hundred leaves, and each costs the switch queries.
        if (!port.Leaves.TryTake(context.Now, context.Configuration.Limits.ReportsPerSecond))
        {
            context.Refuse(Limit.Reports, port);
            querier.CatchUp(port.Switch);
            port.NextExpiry = context.Now;
            return;
        }

        querier.AskForLastMember(port, record.Group, immediate ? 1 : context.Configuration.Igmp.Robustness);
        if (!immediate)
        {
            ExpireLater(subscription);
        }
    }

    private bool DropLeavingIfAlone(MacAddress mac) =>
        draft.TrueForAll(each => !each.IsFromHost || each.Mac == mac)
        && draft.RemoveAll(each => each.Kind == InterestKind.Leaving) > 0;

    /// <summary>
    /// Copies a port's interests in a group to the draft, and gives their subscription if there is one.
    /// </summary>
    private Subscription? Draft(Port port, IpAddress address)
    {
        var subscription = groups.Find(address)?.SubscriptionOf(port);
        draft.Clear();
        draft.AddRange(subscription is null ? [] : subscription.Interests);
        return subscription;
    }

    private Subscription? TryCommitDraft(Port port, IpAddress address, Subscription? subscription, TimeSpan askedAt)
    {
        if (subscription is null && draft.Count == 0)
        {
            return null;
        }

        if (Exceeded(port, subscription) is { } limit)
        {
            context.Refuse(limit, port);
            return null;
        }

        subscription ??= groups.Get(address).Subscribe(port);
        var alike = draft.Count == subscription.Interests.Length;
        var interests = CollectionsMarshal.AsSpan(draft);
        for (var index = 0; index < interests.Length; index++)
        {
            alike = alike && interests[index].IsLike(subscription.Interests[index]);
            if (interests[index].Kind != InterestKind.Leaving && interests[index].Expires < port.NextExpiry)
            {
                port.NextExpiry = interests[index].Expires;
            }
        }

        subscription.Interests = interests;
        if (!alike)
        {
            Touch(subscription, askedAt);
        }

        return subscription;
    }

    private Limit? Exceeded(Port port, Subscription? subscription)
    {
        var limits = context.Configuration.Limits;
        if (subscription is null && port.Groups.Count >= limits.GroupsPerPort)
        {
            return Limit.Groups;
        }

        if (draft.Count <= 1 && draft.TrueForAll(each => each.Excluded.Length <= 1))
        {
            return null;
        }

        var named = draft.SelectMany(each => each.IsForAnySource ? each.Excluded : [each.Source]).Distinct().Count();
        var size = draft.Sum(each => 1 + each.Excluded.Length);
        return named > limits.SourcesPerGroup ? Limit.Sources
            : size > limits.HostsPerPort + (2L * limits.SourcesPerGroup) ? Limit.Hosts
            : null;
    }

    private void Commit(Subscription subscription, ReadOnlySpan<Interest> interests)
    {
        subscription.Interests = interests;
        Touch(subscription);
    }

    private void ExpireLater(Subscription subscription) =>
        context.After(querier.LastMemberTime, () => Expire(subscription));

    /// <returns>When the next of those that are left runs out.</returns>
    private TimeSpan Expire(Subscription subscription)
    {
        var next = TimeSpan.MaxValue;
        draft.Clear();
        foreach (ref readonly var interest in subscription.Interests)
        {
            if (interest.Expires > context.Now)
            {
                draft.Add(interest);
                next = interest.Expires < next ? interest.Expires : next;
            }
        }

        if (draft.Count < subscription.Interests.Length)
        {
            Commit(subscription, CollectionsMarshal.AsSpan(draft));
        }

        return next;
    }

    private bool Sweep(Fabric fabric)
    {
        foreach (var port in fabric.Ports.Where(port => port.NextExpiry <= context.Now))
        {
            port.NextExpiry = groups.SubscriptionsOf(port).Select(Expire).Append(TimeSpan.MaxValue).Min();
        }

        return true;
    }
}
