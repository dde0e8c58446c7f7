using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Bridging;

/// <summary>
/// How long other traffic can make a reserved packet wait at a port: its part of what RFC 2212 calls the network's
/// latency. A packet that its own sender sent early may wait longer, until it is due.
/// </summary>
internal static class QueueingDelay
{
    /// <summary>The frame that is being sent, and one that goes first.</summary>
    private const int FramesAhead = 2;
    private const int FullFrameBits = 8 * 1518;

    /// <summary>The wait at a port with queues, which does not depend on what else the port carries.</summary>
    public static TimeSpan Fixed(Network network, Port port) => port.StatedWait
        ?? port.Jitter + (port.IsInstant ? TimeSpan.Zero : TimeFor(FramesAhead * FullFrameBits, network, port));

    /// <summary>
    /// The wait of a holder with a delay bound. Without queues, it is behind every other's whole burst.
    /// </summary>
    /// <param name="holders">Those who would share the port; null for those who do.</param>
    public static TimeSpan Of(
        Holder waiting, Network network, Port port, Bursts bursts, IEnumerable<Holder>? holders = null)
    {
        if (!port.HasOneQueue || waiting.Rate == Rate.Zero)
        {
            return Fixed(network, port);
        }

        var link = port.Outward;
        var unreserved = new LinkBudget(network.Topology[link].Capacity, network.Ledger.Reserved(link), bursts);
        var reserved = (holders ?? network.Ledger.HoldersOf(link))
            .Where(other => other.Rate > Rate.Zero && other.Owner != waiting.Owner && other.Owner is not DetourTable)
            .Sum(other => Meters.KilobitsIn(other.Rate, other.Burst));
        return Fixed(network, port) + TimeFor(1000 * (unreserved.BurstKilobits + reserved), network, port);
    }

    /// <summary>It is rounded to a tenth of a millisecond, as the links' measured delays are.</summary>
    private static TimeSpan TimeFor(long bits, Network network, Port port) => TimeSpan.FromMicroseconds(
        100 * Math.Round(1e4 * bits / Math.Max(network.Topology[port.Outward].Capacity.BitsPerSecond, 1)));
}
