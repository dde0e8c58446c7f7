using Espalier.Control.Agents;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;
using Espalier.Routing;
using Espalier.Settings;

namespace Espalier.Control.Planning.Unicast;

/// <summary>
/// Takes and frees the bandwidth of reservations. The methods that return waits are parts of a procedure; what is
/// released is free once the agents are next idle.
/// </summary>
/// <param name="makeRoomFor">
/// Asks others to free what they can spare where a holder does not fit. True if any did.
/// </param>
internal sealed class Placement(
    Network network, ActiveConfiguration settings, DrainedLinks drained, Func<Holder, bool> makeRoomFor)
{
    private static readonly TimeSpan UdpBurst = TimeSpan.FromMilliseconds(100);

    /// <summary>
    /// TCP falls silent for 200 ms or more after a run of drops, and makes up for that from the burst.
    /// </summary>
    private static readonly TimeSpan TcpBurst = TimeSpan.FromMilliseconds(500);

    public UnicastAlgorithm AlgorithmOf(ReservationSetting setting) =>
        (UnicastAlgorithm)settings.AlgorithmNamed(setting.Algorithm ?? Algorithms.DefaultUnicast.Name);

    public Call CallFor(ReservationSetting setting, Endpoints ends) => new(
        ends.From.Switch.Node,
        ends.To.Switch.Node,
        setting.Rate * ((1 + settings.Current.Headroom) * ends.Growth),
        setting.MaxDelay)
    {
        MeterBurst = setting.Protocol == Transport.Udp ? UdpBurst : TcpBurst,
    };

    /// <summary>Whether an allocation was made for a reservation's present setting and hosts.</summary>
    public bool IsCurrent(Allocation allocation, ReservationSetting setting, Endpoints? ends) =>
        allocation.Ends == ends && allocation.Algorithm == AlgorithmOf(setting)
        && allocation.Connection.Call is var call && call.Bound == setting.MaxDelay
        && call.Share == CallFor(setting, allocation.Ends).Share;

    /// <summary>Places what is missing. One that has never been granted gets all of it, or holds nothing.</summary>
    public IEnumerable<Until> Place(Reservation reservation, Endpoints ends)
    {
        var whole = CallFor(reservation.Setting, ends).RateOf(Shares.All);
        foreach (var wait in Restore(reservation, ends).Concat(Search(reservation, Shares.All)))
        {
            yield return wait;
        }

        if (!reservation.IsWhole && makeRoomFor(new Holder(whole)))
        {
            yield return Until.Idle;
            foreach (var wait in Restore(reservation, ends).Concat(Search(reservation, Shares.All)))
            {
                yield return wait;
            }
        }

        if (drained.Closures.Count > 0 && reservation.Allocation?.Connection is { Missing.IsEmpty: false } lacking)
        {
            PlaceOnClosedLinks(reservation, lacking);
            yield return Until.Idle;
        }

        if (!reservation.IsWhole && !reservation.IsGranted)
        {
            Vacate(reservation);
            yield return Until.Idle;
        }
        else if (reservation.Allocation?.Connection is { } connection)
        {
            for (var count = Shares.Whole - 1; count > 0 && !connection.Missing.IsEmpty; count--)
            {
                count = Math.Min(count, connection.Missing.Count);
                connection.Place(connection.Missing.Take(count));
                yield return Until.Idle;
            }
        }

        reservation.FormerPaths = [];
    }

    /// <summary>
    /// Gives a reservation that holds nothing its hosts' links, and asks for its former paths alone, so that nothing
    /// new takes the room of another's.
    /// </summary>
    public IEnumerable<Until> Restore(Reservation reservation, Endpoints ends)
    {
        var call = CallFor(reservation.Setting, ends);
        var access = call.NewHolder(Shares.All, reservation);
        if (reservation.Allocation is not null
            || !network.Ledger.Fits(ends.From.Access.Reverse, access) || !network.Ledger.Fits(ends.To.Access, access))
        {
            yield break;
        }

        var algorithm = AlgorithmOf(reservation.Setting);
        var allocation = reservation.Allocation = new(ends, access, network.Open(call, algorithm), algorithm);
        allocation.Connection.Owner = reservation;
        Array.ForEach(allocation.AccessLinks, link => network.Ledger.TryClaim(link, access));
        foreach (var path in reservation.FormerPaths)
        {
            allocation.Connection.Place(path);
            yield return Until.Idle;
        }
    }

    public void Vacate(Reservation reservation)
    {
        if (reservation.Allocation is { } allocation)
        {
            reservation.FormerPaths = reservation.Paths;
            reservation.Allocation = null;
            Array.ForEach(allocation.AccessLinks, link => network.Ledger.Release(link, allocation.Access));
            allocation.Connection.Close();
        }
    }

    /// <summary>
    /// Frees the paths that are now over their bound, or on a link that has shrunk below what reservations alone hold
    /// on it. The later reservations give way.
    /// </summary>
    public void Relieve(IEnumerable<Reservation> reservations)
    {
        Dictionary<LinkId, Rate> held = [];
        foreach (var reservation in reservations.Where(each => each.Allocation is not null))
        {
            var (allocation, unfit) = (reservation.Allocation!, default(Shares));
            var connection = allocation.Connection;
            foreach (var path in connection.Paths)
            {
                unfit |= connection.Call.Bound.Allows(connection.DelayOf(path)) ? default : path.Shares;
            }

            foreach (var (link, rate, shares) in allocation.Claims)
            {
                held[link] = held.GetValueOrDefault(link) + rate;
                if (held[link] > network.Ledger.Limit(link))
                {
                    held[link] -= rate;
                    unfit |= shares;
                }
            }

            if (unfit == Shares.All)
            {
                Vacate(reservation);
            }
            else if (!unfit.IsEmpty)
            {
                connection.Release(unfit);
            }
        }
    }

    private static IEnumerable<Until> Search(Reservation reservation, Shares shares)
    {
        reservation.Allocation?.Connection.Place(shares);
        yield return Until.Idle;
    }

    /// <summary>
    /// The agents see no room on a closed link. Yet a reservation may leave the drained switch at which it begins, and
    /// take a lossy link if it has no other way.
    /// </summary>
    private void PlaceOnClosedLinks(Reservation reservation, Connection connection)
    {
        var (call, ledger) = (connection.Call, network.Ledger);
        var holder = call.NewHolder(connection.Missing, reservation);
        bool IsUsable(LinkId link) => drained.Closures.ContainsKey(link)
            ? !drained.OperatorBars(link, call.Source) && holder.Rate <= ledger.Unreserved(link)
            : ledger.Fits(link, holder);
        var path = new ShortestPaths(network.Topology, call.Source, Metric.Delay, IsUsable).PathTo(call.Destination);
        if (path.Exists(drained.Closures.ContainsKey))
        {
            path.ForEach(link => ledger.Admit(link, reservation));
            connection.Place(new CallPath(connection.Missing, [.. path]));
        }
    }
}
