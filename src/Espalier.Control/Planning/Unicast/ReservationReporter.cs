using Espalier.Control.Bridging;
using Espalier.Control.Planning.Detours;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Control.Views;
using Espalier.Core;

namespace Espalier.Control.Planning.Unicast;

/// <summary>Reports the state of reservations, in views and in events.</summary>
internal sealed class ReservationReporter(
    EventReporter events,
    Fabric fabric,
    ReservationTable table,
    AddressResolver addresses,
    Placement placement,
    RefusalDiagnosis searches,
    DetourAdvice detours)
{
    public ReservationView View(Reservation reservation)
    {
        var (setting, state) = (reservation.Setting, reservation.State);
        var diagnosis = state is ReservationState.Waiting or ReservationState.Degraded
            ? reservation.Diagnosis ??= Diagnose(reservation)
            : new Diagnosis(RefusalReason.None, "");
        return new ReservationView(setting, placement.AlgorithmOf(setting).Name, state)
        {
            Vlan = reservation.Vlan?.Value ?? setting.Vlan,
            Refusal = diagnosis.Refusal,
            Detail = diagnosis.Detail,
            Available = diagnosis.Available,
            Paths = [.. reservation.Paths.Select(path => View(reservation, path)).OrderBy(path => path.Sixteenths[0])],
            Unprotected = setting.Protect ? WhyUnprotected(reservation) : "",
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
        reservation.Allocation?.Ends.From.Switch.Name,
        $"Reservation {reservation.Setting.Id} from {reservation.Setting.Source} "
            + $"to {reservation.Setting.Destination}{(reservation.Vlan ?? reservation.Hosts.Vlan)?.Suffix} {news}");

    private PathView View(Reservation reservation, CallPath path)
    {
        var allocation = reservation.Allocation!;
        ImmutableArray<HopView> hops = [.. path.Links.Select(fabric.Hop)];
        return new PathView(
            [.. path.Shares.Numbers],
            reservation.Setting.Rate * ((double)path.Shares.Count / Shares.Whole),
            allocation.Connection.DelayOf(path),
            [allocation.Ends.From.Switch.Name, .. hops.Select(hop => hop.To)],
            hops)
        {
            Detours = detours.Views(reservation.Routes.GetValueOrDefault(path.Shares)),
        };
    }

    private string WhyUnprotected(Reservation reservation) => (
        from path in reservation.Paths
        from link in path.Links
        where reservation.Routes.GetValueOrDefault(path.Shares)?.Detours.ContainsKey(link) != true
        select detours.For(link, reservation.Allocation!.Connection.Call, path)).FirstOrDefault("");

    private Diagnosis Diagnose(Reservation reservation)
    {
        var (refusal, ends) = (reservation.Refusal, addresses.EndpointsOf(reservation));
        return (refusal, ends) switch
        {
            (RefusalReason.Duplicate, _) => new(
                refusal,
                $"Reservation {table.RivalOf(reservation, ends?.Vlan)?.Setting.Id} covers the same traffic already."),
            (_, null) => new(RefusalReason.UnknownHost, WhoIsMissing(reservation.Hosts)),
            (_, var (from, to, _)) when from == to => new(
                RefusalReason.Unreachable, $"Both hosts are behind {from}, so their traffic crosses no switch."),
            (RefusalReason.SwitchRejected, _) => new(refusal, $"{reservation.Rejection?.By} cannot hold its entries."),
            _ => searches.Diagnose(reservation, ends.Value),
        };
    }

    private string WhoIsMissing(HostPair pair) =>
        Array.FindAll([pair.Source, pair.Destination], address => !addresses.IsFound(address, pair.Vlan))
            is [var first, ..] missing
            ? $"No host answers {AddressProbes.ProtocolFor(first)} for {string.Join(" or ", missing)}"
                + $"{pair.Vlan?.Suffix}."
            : $"{pair.Source} and {pair.Destination} are on different VLANs, and nothing crosses between those.";
}
