using Espalier.Control.Primitives;
using Espalier.Control.Protection;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Unicast;

/// <summary>Turns a reservation's paths into rules. A path that stays keeps its entries and its meter.</summary>
internal sealed class PathInstaller(
    Timers timers, EventReporter events, EntryIds ids, Fabric fabric, BypassInstaller bypasses)
{
    private readonly Dictionary<uint, PathMeter> meters = [];

    /// <param name="confirmed">Called when the switches have confirmed every change so far.</param>
    public void Write(Reservation reservation, Action confirmed)
    {
        foreach (var shares in reservation.Meters.Keys.Except(reservation.Paths.Select(path => path.Shares)).ToList())
        {
            DropMeter(reservation, shares);
        }

        reservation.Unconfirmed++;
        reservation.Wanted = reservation.Paths.SelectMany(path => RulesOf(reservation, path)).ToDictionary();
        var begun = reservation.IsLeavingDetour ? new PathTransition(reservation.Written) : null;
        var transition = begun ?? reservation.Transition;
        reservation.Transition = transition?.Suits(reservation.Wanted) == true ? transition : null;
        reservation.IsLeavingDetour = false;
        SetRules(reservation, () =>
        {
            if (begun is not null)
            {
                timers.After(Settling.Cache, () => Advance(reservation, begun));
            }

            if (--reservation.Unconfirmed == 0)
            {
                confirmed();
            }
        });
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
            meter = reservation.Meters[shares] = meters[id] = new PathMeter(reservation, at, id);
            meter.Usage.Offered.IsInherited = meter.Usage.Dropped.IsInherited = id == inheritedId;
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

    private static void SetRules(Reservation reservation, Action? confirmed)
    {
        var wait = new BarrierWait(confirmed);
        var rules = reservation.Transition?.RulesFor(reservation.Wanted) ?? reservation.Wanted;
        foreach (var (at, key) in reservation.Written.Keys.Except(rules.Keys))
        {
            at.Tables.Set(key, null, wait);
        }

        foreach (var ((at, key), rule) in reservation.Written = rules)
        {
            at.Tables.Set(key, rule, wait);
        }

        wait.Signal();
    }

    private void Advance(Reservation reservation, PathTransition transition)
    {
        if (reservation.Transition == transition && transition.HasSwitchedOver)
        {
            reservation.Transition = null;
            SetRules(reservation, confirmed: null);
        }
        else if (reservation.Transition == transition)
        {
            transition.HasSwitchedOver = true;
            SetRules(reservation, () => timers.After(Settling.Drain, () => Advance(reservation, transition)));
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

    private IEnumerable<((Switch, RuleKey), Rule)> RulesOf(Reservation reservation, CallPath path)
    {
        var (ends, call) = (reservation.Allocation!.Ends, reservation.Allocation.Connection.Call);
        var flowspec = reservation.Flowspec.On(ends.Vlan);
        var (key, rate) = (flowspec.KeyOf(path.Shares), call.RateOf(path.Shares) * (1 / ends.Growth));
        var meter = Meters.For(reservation.Meters[path.Shares].Id, rate, Meters.KilobitsIn(rate, call.MeterBurst));
        var hops = path.Links.Select(link => fabric.PortOf(link.Reverse)!).Prepend(ends.From)
            .Zip(path.Links.Select(link => fabric.PortOf(link)!).Append(ends.To));
        var route = reservation.Routes.GetValueOrDefault(path.Shares);
        return
            from hop in hops
            let isFirst = hop.First == ends.From
            let rule = new PathRule(flowspec, path.Shares, hop.First.Id, hop.Second.Id, isFirst ? meter : null)
            {
                IsFromAccessPort = isFirst && ends.IsFromAccessPort,
                IsToAccessPort = hop.Second == ends.To && ends.IsToAccessPort,
                Start = bypasses.Of(route, hop.Second.Outward),
                End = bypasses.Of(route, hop.First.Outward.Reverse) is { } end
                    ? (end, reservation.RestoredAddress!.Value)
                    : null,
            }
            select ((hop.First.Switch, key), (Rule)rule);
    }
}
