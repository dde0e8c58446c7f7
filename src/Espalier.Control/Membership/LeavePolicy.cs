using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Control.Membership;

/// <summary>
/// Decides whether a leave takes effect at once, and sends the queries that follow it.
/// </summary>
/// <remarks>
/// Every host reports when it joins, so the records name all members of a port but for two cases. Reports may have
/// gone unheard: before the port was ours, or under overload. And a host may keep quiet when it hears another's
/// version 1 or 2 report (RFC 2236, section 3; RFC 3376, section 7.2.2), so that its record runs out or never begins.
/// </remarks>
/// <param name="hasOtherHost">Whether ordinary traffic has shown a second station on the port.</param>
internal sealed class LeavePolicy(
    Timers timers, ActiveConfiguration settings, PortLimits limits, Querier querier, Func<Station, bool> hasOtherHost)
{
    private readonly IdTable<(MacAddress? FirstStation, bool HasSeveralStations)> segments = new();

    /// <summary>By port, the pace of the queries that follow leaves.</summary>
    private readonly IdTable<TokenBucket> queries = new();

    public void OnOpened(Segment segment) => segments[segment.Index] = default;

    /// <summary>A station has sent some IGMP packet.</summary>
    public void OnHeard(Segment segment, in Station from)
    {
        ref var state = ref segments[segment.Index];
        state.FirstStation ??= from.Mac;
        state.HasSeveralStations |= state.FirstStation != from.Mac;
    }

    /// <summary>A host has made a version 1 or 2 report, for which others may have kept quiet.</summary>
    public void OnOlderReport(Subscription subscription, int version)
    {
        subscription.OlderReports++;
        subscription.History |= version == 1 ? MemberHistory.Version1Host : default;
        subscription.History |= querier.AwaitsReports(subscription.Segment) ? MemberHistory.ReportedInDoubt : default;
    }

    /// <summary>Whether what a host gives up ends at once. The subscription still has its earlier records.</summary>
    public bool IsImmediate(Subscription subscription, in Station leaver, int version) =>
        settings.Current.Igmp.ImmediateLeave switch
        {
            ImmediateLeave.Auto => !MayHideMembers(subscription, leaver, version),
            ImmediateLeave.Always => IsOnlyKnownHost(subscription, leaver.Mac),
            _ => false,
        };

    /// <summary>Whether a subscription's host is the only station on its segment, and not of version 1.</summary>
    public bool IsAlone(Subscription of) => of.Records is [{ Kind: RecordKind.Reported } record, ..]
        && !of.History.HasFlag(MemberHistory.Version1Host) && !segments[of.Segment.Index].HasSeveralStations
        && !hasOtherHost(new Station(of.Port, record.Mac, record.Host, of.Segment.Lan.Vlan));

    /// <summary>Asks the port who still wants the group, whoever its querier is.</summary>
    /// <param name="isStopped">The leave was immediate, so a member whose report was lost has no picture.</param>
    /// <returns>How long the answers may take.</returns>
    public TimeSpan Query(Subscription subscription, int version, bool isStopped)
    {
        // One report can hold a hundred leaves. Those over the limit share one general query.
        var port = subscription.Port;
        if (!queries[port.Index].TryTake(timers.Now, settings.Current.Limits.ReportsPerSecond))
        {
            limits.Refuse(Limit.Reports, port);
            return querier.QueryForLostReports(port.Switch) + querier.StartupQueryTime;
        }

        // A version 1 host answers general queries only, and takes its time (RFC 1112, appendix I).
        if (version < 3 && subscription.History.HasFlag(MemberHistory.Version1Host))
        {
            querier.QueryLastMember(subscription.Segment, IpAddress.Any, isStopped);
            return querier.StartupQueryTime;
        }

        querier.QueryLastMember(subscription.Segment, subscription.Group.Address, isStopped);
        return querier.LastMemberQueryTime;
    }

    private static bool IsOnlyKnownHost(Subscription subscription, MacAddress mac)
    {
        foreach (ref readonly var record in subscription.Records)
        {
            if (record.IsFromHost && record.Mac != mac)
            {
                return false;
            }
        }

        return true;
    }

    private bool MayHideMembers(Subscription subscription, in Station leaver, int version)
    {
        var suppresses = version < 3;
        foreach (ref readonly var record in subscription.Records)
        {
            if (record.Kind == RecordKind.Inherited)
            {
                return true;
            }

            suppresses |= record.IsOlderVersion && record.Mac == leaver.Mac;
        }

        var history = suppresses ? subscription.History : default;
        var isInDoubt = history.HasFlag(MemberHistory.ReportedInDoubt) || querier.AwaitsReports(subscription.Segment);
        return history.HasFlag(MemberHistory.UnlistedMember)
            || (isInDoubt && (segments[subscription.Segment.Index].HasSeveralStations || hasOtherHost(leaver)));
    }
}
