using Espalier.Control.Membership;
using Espalier.Control.Planning.Streams;

namespace Espalier.Control.Planning.Routers;

/// <summary>
/// Tells a home router's bridge from a feed, where router ports are learnt. Both query. The first hides its older
/// viewers' reports unless we advertise ourselves as a router, and the second sends every group if we do.
/// </summary>
internal sealed class DownstreamQueriers(
    GroupTable groups, RouterPorts routers, RouterBeacon beacon, Querier querier, StreamTable streams)
{
    private const int MostQueries = 256;

    /// <summary>What each port has shown itself to be. Having had a viewer outweighs having sent a channel.</summary>
    private readonly Dictionary<Segment, (bool HasSent, bool HasWatched)> seen = [];

    public void Review()
    {
        var learnt = routers.All
            .Where(each => !routers.AreConfigured && routers.KindOf(each) is { SpeaksPim: false, IsDomain: false })
            .ToList();
        foreach (var gone in seen.Keys.Except(learnt).ToList())
        {
            seen.Remove(gone);
            beacon.SetDownstream(gone, false);
        }

        var offered = (learnt.Count > 0 ? streams.All : [])
            .Where(stream => stream is { IsAwaited: false, Channel: { ServiceRate: null } })
            .ToLookup(stream => stream.Key.Group.Lan);
        foreach (var router in learnt)
        {
            var (hasSent, hasWatched) = seen.GetValueOrDefault(router);
            hasSent |= offered[router.Lan].Any(stream => stream.Ingress == router.Port);
            hasWatched |= groups.SubscriptionsOf(router).Any(each => each.HasOlderMember);
            seen[router] = (hasSent, hasWatched);

            var hasMoreToOffer = routers.On(router.Lan).Skip(1).Any()
                || offered[router.Lan].Any(stream => stream.Ingress != router.Port);
            if (beacon.SetDownstream(router, hasMoreToOffer && (hasWatched || !hasSent)))
            {
                // A general query could silence the bridge, so those who have joined already are asked by group.
                var waiting = offered[router.Lan].Select(stream => stream.Group.Address).Distinct().Take(MostQueries);
                waiting.ToList().ForEach(group => querier.QueryFrom(router.Lan.LosingAddress, router, group));
            }
        }
    }
}
