using Espalier.Control.Planning.Unicast;
using Espalier.Control.Protection;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Pipeline;

/// <summary>The rules that a reservation's paths call for. A path that stays keeps its entries and its meter.</summary>
internal sealed class PathCompiler(Fabric fabric, BypassInstaller bypasses)
{
    public Dictionary<(Switch At, RuleKey Key), Rule> RulesOf(Reservation reservation) =>
        reservation.Paths.SelectMany(path => RulesOf(reservation, path)).ToDictionary();

    private IEnumerable<((Switch, RuleKey), Rule)> RulesOf(Reservation reservation, CallPath path)
    {
        var (ends, call) = (reservation.Allocation!.Ends, reservation.Allocation.Connection.Call);
        var flowspec = reservation.Flowspec.On(ends.Vlan);
        var (key, rate) = (flowspec.PathKey(path.Shares), call.RateOf(path.Shares) * (1 / ends.Growth));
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
