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
    private readonly IdTable<PortState> ports = new();

    public void OnRoleChanged(Port port) => ports[port.Index] = default;

    /// <summary>A station has sent some IGMP packet.</summary>
    public void OnHeard(in Station from)
    {
        ref var state = ref ports[from.Port.Index];
        state.FirstStation ??= from.Mac;
        state.HasSeveralStations |= state.FirstStation != from.Mac;
    }

    /// <summary>A host has made a version 1 or 2 report, for which others may have kept quiet.</summary>
    public void OnOlderReport(Subscription subscription, int version)
    {
        subscription.OlderReports++;
        subscription.History |= version == 1 ? MemberHistory.Version1Host : default;
        subscription.History |= querier.AwaitsReports(subscription.Port) ? MemberHistory.ReportedInDoubt : default;
    }

    /// <summary>Whether what a host gives up ends at once. The subscription still has its earlier records.</summary>
    public bool IsImmediate(Subscription subscription, in Station leaver, int version) =>
        settings.Current.Igmp.ImmediateLeave switch
        {
            ImmediateLeave.Auto => !MayHideMembers(subscription, leaver, version),
            ImmediateLeave.Always => IsOnlyKnownHost(subscription, leaver.Mac),
            _ => false,
        };

    /// <summary>Asks the port who still wants the group, whoever its querier is.</summary>
    /// <param name="isStopped">The leave was immediate, so a member whose report was lost has no picture.</param>
    /// <returns>How long the answers may take.</returns>
    public TimeSpan Query(Subscription subscription, int version, bool isStopped)
    {
        // One report can hold a hundred leaves. Those over the limit share one general query.
        var port = subscription.Port;
        if (!ports[port.Index].Queries.TryTake(timers.Now, settings.Current.Limits.ReportsPerSecond))
        {
            limits.Refuse(Limit.Reports, port);
            return querier.QueryForLostReports(port.Switch) + querier.StartupQueryTime;
        }

        // A version 1 host answers general queries only, and takes its time (RFC 1112, appendix I).
        if (version < 3 && subscription.History.HasFlag(MemberHistory.Version1Host))
        {
            querier.QueryLastMember(port, IpAddress.Any, isStopped);
            return querier.StartupQueryTime;
        }

        querier.QueryLastMember(port, subscription.Group.Address, isStopped);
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
        var isInDoubt = history.HasFlag(MemberHistory.ReportedInDoubt) || querier.AwaitsReports(leaver.Port);
        return history.HasFlag(MemberHistory.UnlistedMember)
            || (isInDoubt && (ports[leaver.Port.Index].HasSeveralStations || hasOtherHost(leaver)));
    }

    private struct PortState
    {
        public MacAddress? FirstStation;
        public bool HasSeveralStations;
        public TokenBucket Queries;
    }
}
