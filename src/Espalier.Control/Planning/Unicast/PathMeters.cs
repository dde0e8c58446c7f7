using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Planning.Unicast;

/// <summary>Gives each path of a reservation the id of its meter, and keeps what that has counted.</summary>
internal sealed class PathMeters(Timers timers, EventReporter events, MeterIds ids)
{
    private readonly Dictionary<uint, PathMeter> meters = [];

    /// <summary>Takes back the meters of the paths that have gone.</summary>
    public void DropUnused(Reservation reservation)
    {
        foreach (var shares in reservation.Meters.Keys.Except(reservation.Paths.Select(path => path.Shares)).ToList())
        {
            DropMeter(reservation, shares);
        }
    }

    /// <summary>Gives a path a meter, unless it has one or the ids have run out.</summary>
    /// <param name="inheritedId">The id that the switch knows it by already.</param>
    public PathMeter? MeterOf(Reservation reservation, Shares shares, Switch at, uint? inheritedId = null)
    {
        if (reservation.Meters.GetValueOrDefault(shares)?.At != at)
        {
            DropMeter(reservation, shares);
        }

        if (!reservation.Meters.TryGetValue(shares, out var meter) && ids.Take(inheritedId) is { } id)
        {
            meter = reservation.Meters[shares] = meters[id] = new(reservation, at, id, new Usage(id == inheritedId));
        }

        return meter;
    }

    public void OnMetered(Switch from, in MeterStatistics counted)
    {
        if (meters.TryGetValue(counted.Id, out var meter) && meter.At == from)
        {
            meter.Owner.Bytes += meter.Usage.Offered.Read(counted.BytesIn, timers.Now);
            if (meter.Usage.Dropped.Read(counted.BytesDropped, timers.Now) is > 0 and var dropped)
            {
                meter.Owner.DroppedBytes += dropped;
                events.WarnOnce(from.Name, $"Reservation {meter.Owner.Setting.Id} is over its rate on a path, and the "
                    + $"meter at {from} drops the excess. Raise its `rate`, or send from more source ports");
            }
        }
    }

    private void DropMeter(Reservation reservation, Shares shares)
    {
        if (reservation.Meters.Remove(shares, out var meter))
        {
            meters.Remove(meter.Id);
            ids.Return(meter.Id);
        }
    }
}
