using Espalier.Control.Agents;
using Espalier.Control.Pipeline;
using Espalier.Control.Planning.Unicast;
using Espalier.Control.Protection;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;

namespace Espalier.Control.Restart;

/// <summary>Takes the paths that the switches hold as those of the reservations that cover the same traffic.</summary>
internal sealed class ReservationAdoption(
    ReservationTable table, AddressResolver addresses, Placement placement, PathMeters meters,
        Reservations reservations)
{
    /// <summary>Part of a procedure.</summary>
    public IEnumerable<Until> Adopt(Dictionary<Switch, Entries> tables, ILookup<Port, FoundBypass> bypasses)
    {
        var found = FoundPath.In(tables, bypasses);
        var vlans = found.SelectMany(paths => paths, (_, path) => path.Ends.Vlan).Distinct().ToList();

        // Those that name a VLAN go first, since the others could take their paths.
        foreach (var reservation in table.All.OrderBy(each => each.Setting.Vlan is null).ToList())
        {
            var candidates =
                from vlan in reservation.Hosts.Vlan is { } only ? [only] : vlans
                where reservation.Allocation is null && table.RivalOf(reservation, vlan) is null
                select found[reservation.Flowspec.On(vlan).Digest()].Where(path => path.Ends.Vlan == vlan).ToList();
            if (table.Contains(reservation) && candidates.FirstOrDefault(each => each.Count > 0) is { } paths)
            {
                var ends = paths[0].Ends;
                var destination = paths.Find(path => path.Destination is not null)?.Destination;
                addresses.Assume(reservation.Hosts, ends, destination);
                paths.ForEach(each => meters.MeterOf(reservation, each.Path.Shares, ends.From.Switch, each.Meter));
                (reservation.IsGranted, reservation.FormerPaths) = (true, [.. paths.Select(each => each.Path)]);
                foreach (var wait in placement.Restore(reservation, ends))
                {
                    yield return wait;
                }
            }
        }

        reservations.MarkDirty();
    }
}
