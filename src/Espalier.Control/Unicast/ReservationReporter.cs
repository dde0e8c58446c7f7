using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Control.Views;
using Espalier.Core;

namespace Espalier.Control.Unicast;

/// <summary>Reports the state of reservations, in views and in events.</summary>
internal sealed class ReservationReporter(
    EventReporter events,
    Fabric fabric,
    ReservationTable table,
    ArpResolver addresses,
    Placement placement,
    RefusalDiagnosis searches)
{
    public ReservationView View(Reservation reservation)
    {
        var (setting, state) = (reservation.Setting, reservation.State);
        var diagnosis = state is ReservationState.Waiting or ReservationState.Degraded
            ? reservation.Diagnosis ??= Diagnose(reservation)
            : new Diagnosis(RefusalReason.None, "");
        return new ReservationView(setting, placement.AlgorithmOf(setting).Name, state)
        {
            Refusal = diagnosis.Refusal,
            Detail = diagnosis.Detail,
            Available = diagnosis.Available,
            Paths = [.. reservation.Paths.Select(path => View(reservation, path)).OrderBy(path => path.Sixteenths[0])],
            Bytes = reservation.Bytes,
            DroppedBytes = reservation.DroppedBytes,
        };
    }

    /// <summary>Reports a reservation's state and paths, if they have changed.</summary>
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
        var routes = view.Paths.Select(path => $"{path.Rate} over {string.Join(" > ", path.Switches)}");
        Report(reservation, state switch
        {
            ReservationState.Placed => $"has {string.Join(", and ", routes)}",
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

    private void Report(Reservation reservation, string news) => events.Report(
        EventKind.Reservation,
        reservation.Allocation?.From.Switch.Name,
        $"Reservation {reservation.Setting.Id} from {reservation.Setting.Source} "
            + $"to {reservation.Setting.Destination} {news}");

    private PathView View(Reservation reservation, CallPath path)
    {
        var allocation = reservation.Allocation!;
        ImmutableArray<HopView> hops = [.. path.Links.Select(fabric.Hop)];
        return new PathView(
            [.. path.Shares.Numbers],
            reservation.Setting.Rate * ((double)path.Shares.Count / Shares.Whole),
            allocation.Connection.DelayOf(path),
            [allocation.From.Switch.Name, .. hops.Select(hop => hop.To)],
            hops);
    }

    private Diagnosis Diagnose(Reservation reservation)
    {
        var (setting, refusal) = (reservation.Setting, reservation.Refusal);
        var (from, to) = (addresses.PortOf(setting.Source), addresses.PortOf(setting.Destination));
        return (refusal, from, to) switch
        {
            (RefusalReason.Duplicate, _, _) => new(
                refusal,
                $"Reservation {table.OwnerOf(reservation.Flowspec)?.Setting.Id} covers the same traffic already."),
            (_, null, null) => Unknown($"{setting.Source} or {setting.Destination}"),
            (_, null, _) => Unknown($"{setting.Source}"),
            (_, _, null) => Unknown($"{setting.Destination}"),
            _ when from == to => new(
                RefusalReason.Unreachable, $"Both hosts are behind {from}, so their traffic crosses no switch."),
            (RefusalReason.SwitchRejected, _, _) =>
                new(refusal, $"{reservation.Rejection?.By} cannot hold its entries."),
            _ => searches.Diagnose(reservation, from, to),
        };

        static Diagnosis Unknown(string address) =>
            new(RefusalReason.UnknownHost, $"No host answers ARP for {address}.");
    }
}
