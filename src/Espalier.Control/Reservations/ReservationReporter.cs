using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>Says how reservations stand, in views and in events.</summary>
/// <param name="owners">The one reservation that may carry each kind of traffic.</param>
internal sealed class ReservationReporter(
    Context context,
    Fabric fabric,
    AddressBook addresses,
    Placement placement,
    IReadOnlyDictionary<Flowspec, Reservation> owners)
{
    private readonly Examiner examiner = new(context, placement);

    public ReservationView View(Reservation reservation)
    {
        var (setting, state) = (reservation.Setting, reservation.State);
        var diagnosis = state is ReservationState.Waiting or ReservationState.Degraded
            ? reservation.Diagnosis ??= Diagnose(reservation)
            : new Diagnosis(Hindrance.None, "");
        return new ReservationView(setting, placement.AlgorithmOf(setting).Name, state)
        {
            Hindrance = diagnosis.Hindrance,
            Detail = diagnosis.Detail,
            Available = diagnosis.Available,
            Paths = [.. reservation.Paths.Select(path => View(reservation, path)).OrderBy(path => path.Sixteenths[0])],
            Bytes = reservation.Bytes,
            DroppedBytes = reservation.DroppedBytes,
        };
    }

    /// <summary>Tells of a reservation's state and paths, if they are news.</summary>
    public void Announce(Reservation reservation)
    {
        var (state, paths) = (reservation.State, reservation.Paths);
        if (state == ReservationState.Searching
            || (state == reservation.Announced.State && paths.SequenceEqual(reservation.Announced.Paths)))
        {
            return;
        }

        reservation.Announced = (state, paths);
        var view = View(reservation);
        var ways = view.Paths.Select(path => $"{path.Rate} over {string.Join(" > ", path.Switches)}");
        Report(reservation, state switch
        {
            ReservationState.Placed => $"has {string.Join(", and ", ways)}",
            ReservationState.Degraded => $"is degraded. {view.Detail}",
            _ => $"cannot be placed. {view.Detail}",
        });
    }

    public void AnnounceEnd(Reservation reservation)
    {
        if (reservation.IsGranted)
        {
            Report(reservation, "is released");
        }
    }

    private void Report(Reservation reservation, string news) => context.Report(
        EventKind.Reservation,
        reservation.Holding?.From.Switch,
        $"Reservation {reservation.Setting.Id} from {reservation.Setting.Source} "
            + $"to {reservation.Setting.Destination} {news}");

    private PathView View(Reservation reservation, CallPath path)
    {
        var holding = reservation.Holding!;
        ImmutableArray<HopView> hops = [.. path.Links.Select(fabric.Hop)];
        return new PathView(
            [.. path.Shares.Numbers],
            reservation.Setting.Rate * ((double)path.Shares.Count / Shares.Whole),
            holding.Connection.DelayOf(path),
            [holding.From.Switch.Name, .. hops.Select(hop => hop.To)],
            hops);
    }

    private Diagnosis Diagnose(Reservation reservation)
    {
        var (setting, hindrance) = (reservation.Setting, reservation.Hindrance);
        var (from, to) = (addresses.PortOf(setting.Source), addresses.PortOf(setting.Destination));
        return (hindrance, from, to) switch
        {
            (Hindrance.Duplicate, _, _) => new(
                hindrance, $"Reservation {owners[reservation.Flowspec].Setting.Id} covers the same traffic already."),
            (_, null, null) => Unknown($"{setting.Source} or {setting.Destination}"),
            (_, null, _) => Unknown($"{setting.Source}"),
            (_, _, null) => Unknown($"{setting.Destination}"),
            _ when from == to => new(
                Hindrance.Unreachable, $"Both hosts are behind {from}, so their traffic crosses no switch."),
            (Hindrance.SwitchRejected, _, _) => new(hindrance, $"{reservation.Rejection?.By} cannot hold its entries."),
            _ => examiner.Examine(reservation, from, to),
        };

        static Diagnosis Unknown(string address) => new(Hindrance.UnknownHost, $"No host answers ARP for {address}.");
    }
}
