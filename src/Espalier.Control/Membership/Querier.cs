using Espalier.Control.Lineup;
using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Control.Membership;

/// <summary>
/// Sends IGMP and MLD queries. Each segment is a link of its own, with its own election (RFC 3376, section 6.6.2).
/// </summary>
/// <remarks>
/// On a router's link the election is left to the router. A Linux bridge takes 0.0.0.0 for the lowest address: one
/// general query from it silences the bridge for minutes, and makes it send us every group unasked.
/// </remarks>
internal sealed class Querier(
    Timers timers, ActiveConfiguration settings, Segments segments, RouterPorts routers, RouterBeacon beacon)
{
    /// <summary>Leaves time for the entry that sends reports to the controller to be installed.</summary>
    private static readonly TimeSpan FirstQueryDelay = TimeSpan.FromMilliseconds(20);
    private static readonly TimeSpan QuickResponse = TimeSpan.FromMilliseconds(200);

    /// <summary>Allows for a host's timer and the way to the controller, after a query's response time.</summary>
    private static readonly TimeSpan AnswerMargin = TimeSpan.FromMilliseconds(200);

    /// <summary>A version 1 host takes up to this long, whatever the query says (RFC 1112, appendix I).</summary>
    private static readonly TimeSpan Version1Response = TimeSpan.FromSeconds(10);

    /// <summary>
    /// A query for lost reports causes another burst of them. So while losses go on, the spacing of such queries
    /// doubles, and with it the time for the answers.
    /// </summary>
    private static readonly TimeSpan LossQueryDelay = TimeSpan.FromSeconds(0.5);
    private static readonly TimeSpan LeastLossSpacing = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan MostLossSpacing = TimeSpan.FromSeconds(5);

    /// <summary>By segment, when the first of its startup queries has been answered.</summary>
    private readonly IdTable<TimeSpan> startupEnds = new();

    /// <summary>By segment, the other querier that has won the election there.</summary>
    private readonly IdTable<(TimeSpan Until, TimeSpan MembershipInterval)> otherQueriers = new();

    private readonly IdTable<Loss> losses = new();

    /// <summary>A segment is being queried because its reports may have been lost.</summary>
    public event Action<Segment>? AskedAgain;

    /// <summary>A segment has had its periodic query, whose answers are due by that time.</summary>
    public event Action<Segment, TimeSpan>? Queried;

    public TimeSpan LastMemberQueryTime => Igmp.LastMemberInterval * Igmp.Robustness;

    /// <summary>
    /// By when every host has answered <see cref="SendStartupQueries(Segment)"/>, even if one query or report was lost.
    /// </summary>
    public TimeSpan StartupQueryTime => LastMemberQueryTime + Version1Response;

    private IgmpSettings Igmp => settings.Current.Igmp;

    private TimerSet<(Segment Segment, IpAddress Group, TimeSpan Response)> RepeatTimers =>
        field ??= new(timers, query => SendFromBoth(query.Segment, query.Group, query.Response));

    /// <summary>The time between the queries of a router that has not been heard yet.</summary>
    private TimeSpan UsualInterval => new[] { Igmp.QueryInterval, new IgmpSettings().QueryInterval }.Max();

    /// <summary>How long a report holds: by the timing of whoever queries that port.</summary>
    public TimeSpan MembershipInterval(Segment segment) => HasOtherQuerier(segment)
        ? otherQueriers[segment.Index].MembershipInterval
        : (Igmp.QueryInterval * Igmp.Robustness) + Igmp.ResponseTime;

    /// <summary>Whether the port may have members that have yet to answer a query for unknown ones.</summary>
    public bool AwaitsReports(Segment segment) => timers.Now < startupEnds[segment.Index]
        || timers.Now < losses[segment.Switch.Index].QueryAt + losses[segment.Switch.Index].Response + AnswerMargin;

    public void OnOpened(Segment segment)
    {
        otherQueriers[segment.Index] = default;
        beacon.Start(segment);
        SendStartupQueries(segment);
        QueryPeriodically(segment);
    }

    /// <summary>
    /// Holds the election on hearing a query, and says whether the other querier has won. Only general queries count:
    /// a snooping switch, or another controller's beacon, sends the others without keeping any membership alive.
    /// </summary>
    public bool YieldsTo(Segment segment, IpAddress from, in IgmpQuery query)
    {
        var isLower = !from.IsUnspecified && from != segment.Lan.LosingAddress
            && (!HasOwnAddress(segment) || from < Igmp.Querier);
        var yields = query.Group == IpAddress.Any && !IsDomain(segment) && (isLower || IsLeftToRouter(segment));
        if (yields)
        {
            Yield(segment, query.Interval > TimeSpan.Zero ? query.Interval : Igmp.QueryInterval, query.Robustness);
        }

        return yields;
    }

    /// <summary>Another Espalier renews its requests only when it is queried, so both sides must query.</summary>
    public void OnDomainFound(Segment segment)
    {
        beacon.Send(segment);
        if (HasOtherQuerier(segment))
        {
            otherQueriers[segment.Index] = default;
            QueryAtOnce(segment);
        }
    }

    /// <summary>A router's link gets no startup query, so its hosts are asked about each inherited group.</summary>
    public void QueryInherited(Segment segment, IpAddress group)
    {
        if (IsLeftToRouter(segment))
        {
            timers.After(FirstQueryDelay, () => QueryLastMember(segment, group, isUrgent: false));
        }
    }

    /// <summary>
    /// Sends general queries to a port whose members are not known (RFC 3376, section 8.7).
    /// </summary>
    public void SendStartupQueries(Segment segment)
    {
        startupEnds[segment.Index] = timers.Now + FirstQueryDelay + QuickResponse + AnswerMargin;
        AskedAgain?.Invoke(segment);
        for (var sent = 0; sent < Igmp.Robustness; sent++)
        {
            var (delay, response) = sent == 0
                ? (FirstQueryDelay, QuickResponse)
                : (Igmp.LastMemberInterval * sent, Igmp.LastMemberInterval);
            timers.After(delay, () =>
            {
                beacon.Send(segment);
                if (!IsLeftToRouter(segment))
                {
                    SendFromBoth(segment, IpAddress.Any, response);
                }
                else if (segment.IsOpen && otherQueriers[segment.Index] == default)
                {
                    Yield(segment, UsualInterval, Igmp.Robustness);
                }
            });
        }
    }

    public void SendStartupQueries(Switch at) => segments.Of(at).ToList().ForEach(SendStartupQueries);

    /// <summary>Sends one general query to a VLAN that has no segment on a port.</summary>
    public void QueryOnce(Port port, Lan lan) =>
        Send(port, lan, SourceOn(lan), IpAddress.Any, Igmp.LastMemberInterval);

    public void QueryAtOnce(Segment segment) => SendFromBoth(segment, IpAddress.Any, QuickResponse);

    public void QueryFrom(IpAddress source, Segment segment, IpAddress group) =>
        Send(segment.Port, segment.Lan, source, group, QuickResponse);

    /// <summary>
    /// Sends the queries that follow a leave. Another querier is not relied on for them: it may not have heard the
    /// leave, or may know of a member and ask nobody.
    /// </summary>
    /// <param name="isUrgent">The first is to be answered quickly.</param>
    public void QueryLastMember(Segment segment, IpAddress group, bool isUrgent)
    {
        var interval = Igmp.LastMemberInterval;
        Send(segment, group, isUrgent && QuickResponse < interval ? QuickResponse : interval);
        for (var sent = 1; sent < Igmp.Robustness; sent++)
        {
            RepeatTimers.After(interval * sent, (segment, group, interval));
        }
    }

    /// <summary>Reports from a switch's hosts may have been dropped, so they are queried again.</summary>
    /// <returns>How long it is until that query.</returns>
    public TimeSpan QueryForLostReports(Switch at)
    {
        ref var loss = ref losses[at.Index];
        loss.LostAt = timers.Now;
        if (loss.QueryAt is { } planned && planned > timers.Now)
        {
            return planned - timers.Now;
        }

        var goesOn = timers.Now < loss.QueryAt + loss.Spacing;
        var wait =
            goesOn ? new[] { LossQueryDelay, loss.QueryAt!.Value + loss.Spacing - timers.Now }.Max() : LossQueryDelay;
        loss.Spacing = goesOn ? new[] { 2 * loss.Spacing, MostLossSpacing }.Min() : LeastLossSpacing;
        loss.QueryAt = timers.Now + wait;
        var response = loss.Response;
        timers.After(wait, () => segments.Of(at).ToList().ForEach(segment =>
        {
            SendFromBoth(segment, IpAddress.Any, response);
            AskedAgain?.Invoke(segment);
        }));
        return wait;
    }

    public bool HasLostReports(Segment segment, TimeSpan since) => losses[segment.Switch.Index].LostAt > since;

    /// <summary>Whether we query a segment, and could hear the answers.</summary>
    public bool IsInCharge(Segment segment) => segment is { IsOpen: true, Switch.Datapath.IsConnected: true }
        && !routers.Contains(segment) && !HasOtherQuerier(segment);

    private bool HasOtherQuerier(Segment segment) => otherQueriers[segment.Index].Until > timers.Now;

    private bool HasOwnAddress(Segment segment) => !segment.Lan.IsV6 && Igmp.Querier != IpAddress.Any;

    private bool IsDomain(Segment segment) => routers.KindOf(segment) is { IsDomain: true };

    /// <summary>With an address of our own we stand for election, unless the port is known to be a router's.</summary>
    private bool IsLeftToRouter(Segment segment) =>
        routers.KindOf(segment) is { IsDomain: false } && (!HasOwnAddress(segment) || routers.AreConfigured);

    private void Yield(Segment segment, TimeSpan interval, int robustness)
    {
        var timeout = interval * (robustness > 0 ? robustness : Igmp.Robustness);
        otherQueriers[segment.Index] = (timers.Now + timeout + (Igmp.ResponseTime / 2), timeout + Igmp.ResponseTime);
    }

    private void QueryPeriodically(Segment segment, TimeSpan? wait = null) =>
        timers.After(wait ?? Igmp.QueryInterval, () =>
        {
            if (segment.IsOpen && HasOtherQuerier(segment))
            {
                // Check again when the other querier times out, or the reports could expire before the next query.
                var left = otherQueriers[segment.Index].Until - timers.Now;
                QueryPeriodically(segment, left < Igmp.QueryInterval ? left : Igmp.QueryInterval);
            }
            else if (segment.IsOpen)
            {
                var response = wait is null ? Igmp.ResponseTime : Igmp.LastMemberInterval;
                Send(segment, IpAddress.Any, response);
                Queried?.Invoke(segment, timers.Now + response + AnswerMargin);
                QueryPeriodically(segment);
            }
        });

    private void Send(Segment segment, IpAddress group, TimeSpan response)
    {
        if (segment.IsOpen)
        {
            Send(segment.Port, segment.Lan, SourceFor(segment, group), group, response);
        }
    }

    /// <summary>
    /// Some hosts drop a query from 0.0.0.0, and others one from an address that they have no route to.
    /// </summary>
    private void SendFromBoth(Segment segment, IpAddress group, TimeSpan response)
    {
        if (segment.IsOpen && SourceFor(segment, group).IsUnspecified)
        {
            Send(segment.Port, segment.Lan, segment.Lan.LosingAddress, group, response);
        }

        Send(segment, group, response);
    }

    private IpAddress SourceFor(Segment segment, IpAddress group) =>
        group == IpAddress.Any && IsLeftToRouter(segment) && HasOtherQuerier(segment)
            ? segment.Lan.LosingAddress
            : SourceOn(segment.Lan);

    /// <summary>An MLD query must come from a link-local address (RFC 3810, section 5.1.14).</summary>
    private IpAddress SourceOn(Lan lan) => lan.IsV6 ? lan.LosingAddress : Igmp.Querier;

    private void Send(Port port, Lan lan, IpAddress source, IpAddress group, TimeSpan response)
    {
        Span<byte> buffer = stackalloc byte[IgmpQuery.MostBytes];
        var from = (port.Mac, source);
        port.Send(IgmpQuery.Write(buffer, from, group, response, Igmp.Robustness, Igmp.QueryInterval), lan.Vlan);
    }

    /// <summary>When a switch last lost reports, and when its hosts were or will be queried for them.</summary>
    private record struct Loss(TimeSpan? LostAt, TimeSpan? QueryAt, TimeSpan Spacing)
    {
        public readonly TimeSpan Response => 0.4 * Spacing;
    }
}
