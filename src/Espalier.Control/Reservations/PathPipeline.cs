using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Parts;

/// <summary>Turns a reservation's paths into rules. A path that stays keeps its entries and its meter.</summary>
internal sealed class PathPipeline(Context context, Fabric fabric)
{
    private static readonly TimeSpan Burst = TimeSpan.FromMilliseconds(100);

    private readonly Dictionary<uint, PathMeter> meters = [];

    /// <param name="confirmed">Called when the switches have answered for every change so far.</param>
    public void Write(Reservation reservation, Action confirmed)
    {
        foreach (var shares in reservation.Meters.Keys.Except(reservation.Paths.Select(path => path.Shares)).ToList())
        {
            DropMeter(reservation, shares);
        }

        reservation.Unconfirmed++;
        var receipt = new Receipt(() =>
        {
            if (--reservation.Unconfirmed == 0)
            {
                confirmed();
            }
        });
        var wanted = reservation.Paths.SelectMany(path => RulesOf(reservation, path)).ToDictionary();
        foreach (var (at, key) in reservation.Written.Keys.Except(wanted.Keys))
        {
            at.Tables.Set(key, null, receipt);
        }

        foreach (var ((at, key), rule) in reservation.Written = wanted)
        {
            at.Tables.Set(key, rule, receipt);
        }

        receipt.Settle();
    }

    /// <summary>Gives a path a meter, unless it has one or the ids have run out.</summary>
    /// <param name="inheritedId">The id that the switch knows it by already.</param>
    public PathMeter? MeterOf(Reservation reservation, Shares shares, Switch at, uint? inheritedId = null)
    {
        if (reservation.Meters.GetValueOrDefault(shares)?.At != at)
        {
            DropMeter(reservation, shares);
        }

        if (!reservation.Meters.TryGetValue(shares, out var meter) && context.Ids.Take(inheritedId) is { } id)
        {
            meter = reservation.Meters[shares] = meters[id] = new PathMeter(reservation, at, id);
            meter.Usage.Offered.IsInherited = meter.Usage.Dropped.IsInherited = id == inheritedId;
            at.PathMeters++;
        }

        return meter;
    }

    public void Count(Switch from, in MeterStatistics counted)
    {
        if (meters.TryGetValue(counted.Id, out var meter) && meter.At == from)
        {
            meter.Owner.Bytes += meter.Usage.Offered.Read(counted.BytesIn, context.Now);
            meter.Owner.DroppedBytes += meter.Usage.Dropped.Read(counted.BytesDropped, context.Now);
        }
    }

    private void DropMeter(Reservation reservation, Shares shares)
    {
        if (reservation.Meters.Remove(shares, out var meter))
        {
            meters.Remove(meter.Id);
            context.Ids.Return(meter.Id);
            meter.At.PathMeters--;
        }
    }

    private IEnumerable<((Switch, RuleKey), PathRule)> RulesOf(Reservation reservation, CallPath path)
    {
        var (holding, flowspec) = (reservation.Holding!, reservation.Flowspec);
        var (key, rate) = (flowspec.KeyOf(path.Shares), holding.Connection.Call.RateOf(path.Shares));
        var meter = Meters.For(reservation.Meters[path.Shares].Id, rate, Burst);
        var ways = path.Links.Select(link => fabric.PortOf(link.Reverse)!).Prepend(holding.From)
            .Zip(path.Links.Select(link => fabric.PortOf(link)!).Append(holding.To));
        return
            from way in ways
            let rule = new PathRule(flowspec, path.Shares, way.First.Id, way.Second.Id, Meter: null)
            select ((way.First.Switch, key), way.First == holding.From ? rule with { Meter = meter } : rule);
    }
}
