using Espalier.Control.Southbound;
using Espalier.Core;

namespace Espalier.Control.Bridging;

/// <summary>How much unreserved traffic may come at once on a port without queues. All else waits behind it.</summary>
internal enum Bursts
{
    /// <summary>Enough for TCP.</summary>
    Long,

    /// <summary>Enough for the largest datagram, where something has a delay bound.</summary>
    Moderate,

    /// <summary>A few milliseconds, where BFD or a viewer's bound allows no more.</summary>
    Short,
}

/// <summary>
/// Divides a port that has no queues among the classes of unreserved traffic. Once it is guarded, their shares and the
/// reservations never add up to more than the capacity.
/// </summary>
internal readonly record struct LinkBudget(Rate Capacity, Rate Reserved, Bursts Bursts = Bursts.Long)
{
    /// <summary>What is reserved counts in this many steps of a link, so that most joins leave meters alone.</summary>
    private const int Steps = 50;

    /// <summary>Floods get two units, ARP and DHCP one, the controller one, and unicast at least two.</summary>
    private const int LeastUnits = 6;
    private const int FixedUnits = 4;
    private const long FrameKilobits = 13;

    /// <summary>
    /// TCP waits 200 ms after a run of drops, and makes up for that only from a bucket that is as deep.
    /// </summary>
    private const double TcpMilliseconds = 250;

    /// <summary>A quarter of Linux's usual queue, which has to hold the reservations' bursts as well.</summary>
    private const long MostTcpKilobits = 250 * FrameKilobits;

    public bool IsGuarded => Reserved > Rate.Zero || Bursts != Bursts.Long;

    /// <summary>For unicast, and the streams that reserve nothing.</summary>
    public Allowance Unicast => new(Left - (Unit * FixedUnits), Bursts switch
    {
        Bursts.Short => Math.Clamp(KilobitsIn(Capacity, 5), 2 * FrameKilobits, Meters.LargestDatagram),
        Bursts.Moderate => Math.Max(KilobitsIn(Capacity, 5), Meters.LargestDatagram),
        _ => Math.Max(LongBurst, Meters.LargestDatagram),
    });

    /// <summary>On a port that is not guarded, floods may use as much as unicast.</summary>
    public Allowance Floods => IsGuarded ? Fixed(Unit * 2, Meters.LargestDatagram) : Unicast;

    public Allowance ArpAndDhcp =>
        Fixed(Unit, IsGuarded ? Meters.TwentyFrames : Math.Max(KilobitsIn(Unit, 1000), Meters.TwentyFrames));

    /// <summary>For probes, queries and the packets that the controller relays.</summary>
    public Rate Controller => Unit;

    /// <summary>The most that unreserved traffic can put in the port's queue at once.</summary>
    public long BurstKilobits => Unicast.BurstKilobits + Floods.BurstKilobits + ArpAndDhcp.BurstKilobits;

    private long LongBurst => Math.Max(
        KilobitsIn(Capacity, IsGuarded ? 5 : 20), Math.Min(KilobitsIn(Capacity, TcpMilliseconds), MostTcpKilobits));

    /// <summary>A hundredth of the link, unless it is so full that the classes need their shares cut.</summary>
    private Rate Unit => new(Math.Min(Capacity.BitsPerSecond / 100, Left.BitsPerSecond / LeastUnits));

    private Rate Left
    {
        get
        {
            var step = Math.Max(Capacity.BitsPerSecond / Steps, 1);
            var stepsLeft = Steps - ((Reserved.BitsPerSecond + step - 1) / step);
            return 2 * stepsLeft >= LeastUnits ? new Rate(step * stepsLeft) : Rate.Max(Capacity - Reserved, Rate.Zero);
        }
    }

    /// <summary>Whether every class gets the same under both.</summary>
    public bool AllowsAsMuchAs(LinkBudget other) =>
        (Capacity, IsGuarded, Bursts, Left) == (other.Capacity, other.IsGuarded, other.Bursts, other.Left);

    private static long KilobitsIn(Rate rate, double milliseconds) => (long)(rate.Megabits * milliseconds);

    private Allowance Fixed(Rate rate, long burstKilobits) => new(
        rate,
        Bursts == Bursts.Short
            ? Math.Clamp(KilobitsIn(Capacity, 0.5), FrameKilobits, burstKilobits)
            : Math.Max(KilobitsIn(Capacity, 0.5), burstKilobits));
}
