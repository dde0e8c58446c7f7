using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Control.Membership;

/// <summary>
/// Sends IGMP queries. Reports and queries never cross a switch, so each host port is a link of its own, with its own
/// election (RFC 3376, section 6.6.2).
/// </summary>
internal sealed class Querier(Timers timers, ActiveConfiguration settings)
{
    /// <summary>Leaves time for the entry that sends reports to the controller to be installed.</summary>
    private static readonly TimeSpan FirstQueryDelay = TimeSpan.FromMilliseconds(20);
    private static readonly TimeSpan QuickResponse = TimeSpan.FromMilliseconds(200);

    /// <summary>A version 1 host takes up to this long, whatever the query says (RFC 1112, appendix I).</summary>
    private static readonly TimeSpan Version1Response = TimeSpan.FromSeconds(10);

    /// <summary>A query for lost reports causes another burst of them, so it is delayed and not frequent.</summary>
    private static readonly TimeSpan LossQueryDelay = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LossQuerySpacing = TimeSpan.FromSeconds(5);

    /// <summary>By port, the other querier that has won the election there.</summary>
    private readonly IdTable<(TimeSpan Until, TimeSpan MembershipInterval)> otherQueriers = new();

    /// <summary>By switch, when its hosts were last, or will next be, queried for lost reports.</summary>
    private readonly IdTable<TimeSpan?> lossQueryTimes = new();

    public TimeSpan LastMemberQueryTime => Igmp.LastMemberInterval * Igmp.Robustness;

    /// <summary>
    /// By when every host has answered <see cref="SendStartupQueries"/>, even if one query or report was lost.
    /// </summary>
    public TimeSpan StartupQueryTime => LastMemberQueryTime + Version1Response;

    private IgmpSettings Igmp => settings.Current.Igmp;

    /// <summary>How long a report holds: by the timing of whoever queries that port.</summary>
    public TimeSpan MembershipInterval(Port port) => HasOtherQuerier(port)
        ? otherQueriers[port.Index].MembershipInterval
        : (Igmp.QueryInterval * Igmp.Robustness) + Igmp.ResponseTime;

    public void OnRoleChanged(Port port)
    {
        otherQueriers[port.Index] = default;
        if (port.Role == PortRole.Host)
        {
            SendStartupQueries(port);
            QueryPeriodically(port, port.Epoch);
        }
    }

    public void OnQuery(Port port, IpAddress from, in IgmpQuery query)
    {
        if (from != IpAddress.Any && (Igmp.Querier == IpAddress.Any || from < Igmp.Querier))
        {
            var interval = query.Interval > TimeSpan.Zero ? query.Interval : Igmp.QueryInterval;
            var timeout = interval * (query.Robustness > 0 ? query.Robustness : Igmp.Robustness);
            otherQueriers[port.Index] =
                (timers.Now + timeout + (Igmp.ResponseTime / 2), timeout + Igmp.ResponseTime);
        }
    }

    /// <summary>
    /// Sends general queries to a port whose members are not known (RFC 3376, section 8.7).
    /// </summary>
    public void SendStartupQueries(Port port)
    {
        timers.After(FirstQueryDelay, () => Send(port, IpAddress.Any, QuickResponse));
        Repeat(port, IpAddress.Any, Igmp.Robustness - 1, despiteOther: true);
    }

    public void QueryLastMember(Port port, IpAddress group, int times)
    {
        if (!HasOtherQuerier(port))
        {
            Send(port, group, Igmp.LastMemberInterval);
            Repeat(port, group, times - 1, despiteOther: false);
        }
    }

    /// <summary>Reports from a switch's hosts may have been dropped, so they are queried again.</summary>
    public void QueryForLostReports(Switch at)
    {
        var planned = lossQueryTimes[at.Index] ?? -LossQuerySpacing;
        if (planned <= timers.Now)
        {
            var wait = new[] { LossQueryDelay, planned + LossQuerySpacing - timers.Now }.Max();
            lossQueryTimes[at.Index] = timers.Now + wait;
            timers.After(wait, () =>
                at.HostPorts.ToList().ForEach(port => Send(port, IpAddress.Any, 2 * LossQueryDelay)));
        }
    }

    private bool HasOtherQuerier(Port port) => otherQueriers[port.Index].Until > timers.Now;

    private void Repeat(Port port, IpAddress group, int times, bool despiteOther)
    {
        if (times > 0)
        {
            timers.After(Igmp.LastMemberInterval, () =>
            {
                if (despiteOther || !HasOtherQuerier(port))
                {
                    Send(port, group, Igmp.LastMemberInterval);
                    Repeat(port, group, times - 1, despiteOther);
                }
            });
        }
    }

    private void QueryPeriodically(Port port, int epoch, TimeSpan? wait = null) =>
        timers.After(wait ?? Igmp.QueryInterval, () =>
        {
            if (port.Epoch == epoch && HasOtherQuerier(port))
            {
                // Check again when the other querier times out, or the reports could expire before the next query.
                QueryPeriodically(port, epoch, otherQueriers[port.Index].Until - timers.Now);
            }
            else if (port.Epoch == epoch)
            {
                Send(port, IpAddress.Any, wait is null ? Igmp.ResponseTime : Igmp.LastMemberInterval);
                QueryPeriodically(port, epoch);
            }
        });

    private void Send(Port port, IpAddress group, TimeSpan response)
    {
        if (port.Role == PortRole.Host)
        {
            Span<byte> buffer = stackalloc byte[EthernetFrame.MinimumSize];
            var from = (port.Mac, Igmp.Querier);
            port.Send(IgmpQuery.Write(buffer, from, group, response, Igmp.Robustness, Igmp.QueryInterval));
        }
    }
}
