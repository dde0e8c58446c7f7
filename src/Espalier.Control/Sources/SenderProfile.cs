using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Sources;

/// <summary>What a sender has been seen to do, and how much of its channel's rate it is granted for that.</summary>
internal sealed class SenderProfile(TimeSpan now)
{
    /// <summary>
    /// Open vSwitch brings its counters up to date twice a second, so a shorter silence says nothing.
    /// </summary>
    public static readonly TimeSpan StallTime = TimeSpan.FromSeconds(0.9);

    /// <summary>A sender counts as live for this long after a reading has shown packets.</summary>
    public static readonly TimeSpan LiveTime = TimeSpan.FromSeconds(1.5);

    private readonly TimeSpan openedAt = now;
    private long packets;
    private long bytes;
    private ulong lastPackets;
    private TokenBucket samples;

    /// <summary>It is its channel's main sender, which has the full rate however little it sends.</summary>
    public bool IsMain { get; set; }

    /// <summary>What it is granted while it only trickles; null for the channel's full rate.</summary>
    public Rate? Trickle { get; set; }

    /// <summary>The share of headers that its packets were seen to need; zero for the channel's own figure.</summary>
    public double Headroom { get; set; }

    /// <summary>Since when it has needed less than it is granted.</summary>
    public TimeSpan? OverGrantedSince { get; set; }

    /// <summary>The mean size of its frames between the last two readings; null if there were none.</summary>
    public double? FrameSize { get; private set; }

    /// <summary>When a reading last showed packets, or else when it was found.</summary>
    public TimeSpan ActiveAt { get; private set; } = now;

    /// <summary>When a reading showed packets before that; null until two have.</summary>
    public TimeSpan? ActiveBefore { get; private set; }

    /// <summary>The last reading has shown a silence of <see cref="StallTime"/> or more.</summary>
    public bool HasStopped { get; private set; }

    /// <summary>The mean time between its packets, from its first to its last.</summary>
    public TimeSpan MeanGap => (ActiveAt - openedAt) / Math.Max(packets, 1);

    /// <summary>Its mean rate from its first packet to its last.</summary>
    public Rate MeanRate => new((long)(8 * bytes / Math.Max((ActiveAt - openedAt).TotalSeconds, 0.1)));

    /// <summary>Holds the packets that the controller sees of a trickle against its grant.</summary>
    public ref TokenBucket Samples => ref samples;

    /// <summary>It had packets in two recent readings, so it is no occasional reporter.</summary>
    public bool IsContinuous(TimeSpan now) => now - ActiveBefore < TimeSpan.FromSeconds(2.5);

    /// <param name="newBytes">The growth of its counter of bytes.</param>
    /// <param name="totalPackets">Its counter of packets, which starts again when its entry is made anew.</param>
    /// <returns>Its new packets.</returns>
    public long Read(long newBytes, ulong totalPackets, TimeSpan now)
    {
        var newPackets =
            (long)((totalPackets >= lastPackets ? totalPackets - lastPackets : totalPackets) & int.MaxValue);
        (lastPackets, HasStopped) = (totalPackets, newBytes == 0 && now - ActiveAt >= StallTime);
        FrameSize = newBytes > 0 && newPackets > 0 ? (double)newBytes / newPackets : null;
        if (newBytes > 0)
        {
            (ActiveBefore, ActiveAt) = (bytes > 0 ? ActiveAt : null, now);
            (packets, bytes) = (packets + newPackets, bytes + newBytes);
        }

        return newBytes > 0 ? newPackets : 0;
    }
}
