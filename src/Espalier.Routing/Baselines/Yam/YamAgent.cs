using Espalier.Core;

namespace Espalier.Routing;

/// <summary>One switch's part in <see cref="Yam"/>.</summary>
internal sealed class YamAgent(Node node, Yam options) : BiddingAgent(node, options.Route, options.HopWait)
{
    protected override TimeSpan? CallForBids(Feed feed, int round, Distance source) =>
        round <= source.Hops ? SearchRing(feed, round, source) : null;
}
