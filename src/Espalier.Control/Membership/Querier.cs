using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>
/// Sends IGMP queries. Reports and queries never cross a switch, so each host port is a link of its own, with its own
/// election (RFC 3376, section 6.6.2).
/// </summary>
internal sealed class Querier
{
    /// <summary>Leaves time for the entry that passes reports up to reach the switch first.</summary>
    private static readonly TimeSpan FirstQueryDelay = TimeSpan.FromMilliseconds(20);
    private static readonly TimeSpan QuickResponse = TimeSpan.FromMilliseconds(200);

    /// <summary>A version 1 host takes up to this long, whatever the query says (RFC 1112, appendix I).</summary>
    private static readonly TimeSpan Version1Response = TimeSpan.FromSeconds(10);

    /// <summary>Asking for lost reports brings a crowd of them, so it is done after a pause and not often.</summary>
    private static readonly TimeSpan CatchUpPause = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan CatchUpSpacing = TimeSpan.FromSeconds(5);

    private readonly Context context;
    private readonly Dictionary<Port, (TimeSpan Until, TimeSpan MembershipTime)> rivals = [];
    private readonly Dictionary<Switch, TimeSpan> caughtUpAt = [];

    public Querier(Context context, Fabric fabric)
    {
        this.context = context;
        fabric.RoleChanged += (port, _) =>
        {
            rivals.Remove(port);
            if (port.Role == PortRole.Host)
            {
                AskAfresh(port);
                AskPeriodically(port, port.Epoch);
            }
        };
    }

    public TimeSpan LastMemberTime => Settings.LastMemberInterval * Settings.Robustness;

    /// <summary>
    /// By when every host has answered <see cref="AskAfresh"/>, even if one query or report was lost.
    /// </summary>
    public TimeSpan AfreshTime => LastMemberTime + Version1Response;

    private IgmpSettings Settings => context.Configuration.Igmp;

    /// <summary>How long a report holds: by the timing of whoever queries that port.</summary>
    public TimeSpan MembershipTime(Port port) => HasRival(port)
        ? rivals[port].MembershipTime
        : (Settings.QueryInterval * Settings.Robustness) + Settings.ResponseTime;

    public void OnQuery(Port port, IpAddress from, in IgmpQuery query)
    {
        if (from != IpAddress.Any && (Settings.Querier == IpAddress.Any || from < Settings.Querier))
        {
            var interval = query.Interval > TimeSpan.Zero ? query.Interval : Settings.QueryInterval;
            var patience = interval * (query.Robustness > 0 ? query.Robustness : Settings.Robustness);
            rivals[port] = (context.Now + patience + (Settings.ResponseTime / 2), patience + Settings.ResponseTime);
        }
    }

    /// <summary>
    /// Asks a port's hosts for all that they want, at once and again, because we know nothing of them.
    /// </summary>
    public void AskAfresh(Port port)
    {
        context.After(FirstQueryDelay, () => Send(port, IpAddress.Any, QuickResponse));
        Repeat(port, IpAddress.Any, Settings.Robustness - 1, evenWithRival: true);
    }

    public void AskForLastMember(Port port, IpAddress group, int times)
    {
        if (!HasRival(port))
        {
            Send(port, group, Settings.LastMemberInterval);
            Repeat(port, group, times - 1, evenWithRival: false);
        }
    }

    /// <summary>Reports from a switch's hosts may have been dropped, so they are asked again.</summary>
    public void CatchUp(Switch at)
    {
        var planned = caughtUpAt.GetValueOrDefault(at, -CatchUpSpacing);
        if (planned <= context.Now)
        {
            var wait = new[] { CatchUpPause, planned + CatchUpSpacing - context.Now }.Max();
            caughtUpAt[at] = context.Now + wait;
            context.After(wait, () =>
                at.HostPorts.ToList().ForEach(port => Send(port, IpAddress.Any, 2 * CatchUpPause)));
        }
    }

    private bool HasRival(Port port) => rivals.TryGetValue(port, out var rival) && rival.Until > context.Now;

    private void Repeat(Port port, IpAddress group, int times, bool evenWithRival)
    {
        if (times > 0)
        {
            context.After(Settings.LastMemberInterval, () =>
            {
                if (evenWithRival || !HasRival(port))
                {
                    Send(port, group, Settings.LastMemberInterval);
                    Repeat(port, group, times - 1, evenWithRival);
                }
            });
        }
    }

    private void AskPeriodically(Port port, int epoch, TimeSpan? wait = null) =>
        context.After(wait ?? Settings.QueryInterval, () =>
        {
            if (port.Epoch == epoch && HasRival(port))
            {
                // Look again when the rival would be gone, or its hosts' reports could run out before our next turn.
                AskPeriodically(port, epoch, rivals[port].Until - context.Now);
            }
            else if (port.Epoch == epoch)
            {
                Send(port, IpAddress.Any, wait is null ? Settings.ResponseTime : Settings.LastMemberInterval);
                AskPeriodically(port, epoch);
            }
        });

    private void Send(Port port, IpAddress group, TimeSpan response)
    {
        if (port.Role == PortRole.Host)
        {
            Span<byte> buffer = stackalloc byte[EthernetFrame.MinimumSize];
            var from = (port.Mac, Settings.Querier);
            port.Send(IgmpQuery.Write(buffer, from, group, response, Settings.Robustness, Settings.QueryInterval));
        }
    }
}
