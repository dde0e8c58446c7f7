using Espalier.Control.Agents;
using Espalier.Control.Packets;
using Espalier.Control.Planning.Detours;
using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Planning.Unicast;

/// <summary>Keeps detours for protected reservations, and finds new paths for those whose links fail.</summary>
internal sealed class PathProtection
{
    private readonly Network network;
    private readonly DetourTable detours;
    private readonly AddressResolver addresses;
    private readonly DetourRetries<Reservation> retries;
    private readonly HashSet<Reservation> stale = [];
    private Reservation? planning;

    public PathProtection(Network network, Timers timers, DetourTable detours, AddressResolver addresses)
    {
        (this.network, this.detours, this.addresses) = (network, detours, addresses);
        retries = new DetourRetries<Reservation>(timers, MarkStale);
    }

    /// <summary>A reservation needs its detours planned again.</summary>
    public event Action? Due;

    public void Retry() => retries.Schedule();

    public void MarkStale(Reservation reservation)
    {
        stale.Add(reservation);
        Due?.Invoke();
    }

    public void OnDetourChanged(ProtectedRoute route)
    {
        if (route.Owner is Reservation reservation && reservation != planning)
        {
            MarkStale(reservation);
        }
    }

    public bool IsStale(Reservation reservation) =>
        stale.Contains(reservation) || reservation.RestoredAddress != AddressToRestore(reservation);

    /// <summary>
    /// Part of a procedure. A path that is on a detour is placed again with the same shares, so that its entries can be
    /// changed in steps. The detours of other paths that have gone are freed.
    /// </summary>
    public IEnumerable<Until> Repair(Reservation reservation)
    {
        foreach (var (shares, route) in reservation.Routes.Where(each => !reservation.HasPath(each.Key)).ToList())
        {
            var connection = reservation.Allocation == reservation.WrittenFor
                ? reservation.Allocation?.Connection
                : null;
            var paths = connection is null ? [] : DetourRepair.PathsFor(network, connection.Call, shares, route);
            detours.Release(route);
            reservation.Routes.Remove(shares);
            foreach (var path in paths.TakeWhile(_ => connection!.Missing.Overlaps(shares)))
            {
                reservation.IsLeavingDetour = true;
                connection!.Place(path);
                yield return Until.Idle;
            }
        }
    }

    /// <summary>Brings a reservation's detours into line with its paths.</summary>
    public void Plan(Reservation reservation)
    {
        (planning, reservation.RestoredAddress) = (reservation, AddressToRestore(reservation));
        var paths = reservation.RestoredAddress is null ? [] : reservation.Paths;
        foreach (var (shares, route) in reservation.Routes.ToList())
        {
            if (route.Active is not null || !paths.Any(path => path.Shares == shares))
            {
                detours.Release(route);
                reservation.Routes.Remove(shares);
            }
        }

        foreach (var path in paths)
        {
            reservation.Routes.TryAdd(path.Shares, new ProtectedRoute(reservation));
            detours.Protect(reservation.Routes[path.Shares], reservation.Allocation!.Connection.Call, path);
        }

        retries.Set(reservation, isLacking: reservation.Routes.Values.Any(route => !route.IsComplete));
        stale.Remove(reservation);
        planning = null;
    }

    /// <summary>A detour's label takes the place of the destination's address, so that has to be known.</summary>
    private MacAddress? AddressToRestore(Reservation reservation) =>
        reservation is { Setting.Protect: true, Allocation.Ends.Vlan: var vlan }
            ? addresses.MacOf(reservation.Setting.Destination, vlan)
            : null;
}
