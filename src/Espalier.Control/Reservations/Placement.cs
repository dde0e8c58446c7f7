using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>
/// Takes and frees the bandwidth of reservations. Their searches run to the end at once, at any pace.
/// </summary>
internal sealed class Placement(Context context, Lingering lingering)
{
    public UnicastAlgorithm AlgorithmOf(ReservationSetting setting) =>
        (UnicastAlgorithm)context.AlgorithmNamed(setting.Algorithm ?? Routing.Algorithms.DefaultUnicast.Name);

    public Call CallFor(Rate rate, DelayBound bound, Port from, Port to) =>
        new(from.Switch.Node, to.Switch.Node, rate * (1 + context.Configuration.Headroom), bound);

    /// <summary>Whether what a reservation holds was taken for its present terms and hosts.</summary>
    public bool IsCurrent(Holding holding, ReservationSetting setting, Port? from, Port? to) =>
        (holding.From, holding.To, holding.Algorithm) == (from, to, AlgorithmOf(setting))
        && holding.Connection.Call is var call && call.Bound == setting.MaxDelay
        && call.Share == CallFor(setting.Rate, setting.MaxDelay, holding.From, holding.To).Share;

    /// <summary>Places what is missing. One that has never been granted gets all of it, or holds nothing.</summary>
    public void Place(Reservation reservation, Port from, Port to)
    {
        var call = CallFor(reservation.Setting.Rate, reservation.Setting.MaxDelay, from, to);
        if (!TryPlace(reservation, call, from, to) && lingering.GiveWay(new Holder(call.RateOf(Shares.All))))
        {
            context.Network.Finish();
            TryPlace(reservation, call, from, to);
        }

        if (!reservation.IsWhole && !reservation.IsGranted)
        {
            Vacate(reservation);
        }
        else if (reservation.Holding?.Connection is { } connection)
        {
            for (var count = Shares.Whole - 1; count > 0 && !connection.Missing.IsEmpty; count--)
            {
                count = Math.Min(count, connection.Missing.Count);
                Search(connection, connection.Missing.Take(count));
            }
        }

        reservation.FormerPaths = [];
    }

    /// <summary>Asks for the former paths alone, so that nothing new takes the room of another's.</summary>
    public void Restore(Reservation reservation, Port from, Port to) =>
        Hold(reservation, CallFor(reservation.Setting.Rate, reservation.Setting.MaxDelay, from, to), from, to);

    public void Vacate(Reservation reservation)
    {
        if (reservation.Holding is { } holding)
        {
            reservation.FormerPaths = reservation.Paths;
            reservation.Holding = null;
            Array.ForEach(holding.AccessLinks, link => context.Ledger.Release(link, holding.Access));
            Release(holding.Connection, Shares.All);
        }
    }

    public void Release(Connection connection, Shares shares)
    {
        connection.Release(shares);
        context.Network.Finish();
    }

    /// <summary>
    /// Frees the paths that are now over their bound, or on a link that has shrunk below what reservations alone hold
    /// on it. The later reservations give way.
    /// </summary>
    public void Relieve(IEnumerable<Reservation> reservations)
    {
        Dictionary<LinkId, Rate> held = [];
        foreach (var reservation in reservations.Where(each => each.Holding is not null))
        {
            var (holding, unfit) = (reservation.Holding!, default(Shares));
            var connection = holding.Connection;
            foreach (var path in connection.Paths)
            {
                unfit |= connection.Call.Bound.Allows(connection.DelayOf(path)) ? default : path.Shares;
            }

            foreach (var (link, rate, shares) in holding.Claims)
            {
                held[link] = held.GetValueOrDefault(link) + rate;
                if (held[link] > context.Ledger.Limit(link))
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
                Release(connection, unfit);
            }
        }
    }

    private bool TryPlace(Reservation reservation, Call call, Port from, Port to)
    {
        if (Hold(reservation, call, from, to) is { } connection)
        {
            Search(connection, Shares.All);
        }

        return reservation.IsWhole;
    }

    private Connection? Hold(Reservation reservation, Call call, Port from, Port to)
    {
        var access = new Holder(call.RateOf(Shares.All));
        if (reservation.Holding is null
            && context.Ledger.Fits(from.Access.Reverse, access) && context.Ledger.Fits(to.Access, access))
        {
            var algorithm = AlgorithmOf(reservation.Setting);
            var holding = reservation.Holding = new(from, to, access, context.Network.Open(call, algorithm), algorithm);
            Array.ForEach(holding.AccessLinks, link => context.Ledger.TryClaim(link, access));
            foreach (var path in reservation.FormerPaths)
            {
                holding.Connection.Place(path);
                context.Network.Finish();
            }
        }

        return reservation.Holding?.Connection;
    }

    private void Search(Connection connection, Shares shares)
    {
        connection.Place(shares);
        context.Network.Finish();
    }
}
