using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Control.Bridging;

/// <summary>What one host port may send, of the traffic that all hosts share a meter or the controller for.</summary>
/// <param name="PacketIns">Packets a second.</param>
internal readonly record struct HostAllowances(int PacketIns, Allowance ArpAndDhcp)
{
    private static readonly Rate LeastArpAndDhcp = new(64_000);

    /// <param name="slowest">The least capacity of the port and of its switch's links to other switches.</param>
    public static HostAllowances For(Limits limits, Rate slowest) => new(
        PacketInsFor(limits),
        // A quarter of what that link has for ARP and DHCP, so that one host cannot crowd out the others.
        WithSecondsOfBurst(Rate.Max(slowest * 0.0025, LeastArpAndDhcp), 4));

    /// <summary>The switch lets twice the limit through, so that the engine sees the excess and can count it.</summary>
    public static int PacketInsFor(Limits limits) => (int)Math.Min(2L * limits.ReportsPerSecond, int.MaxValue);

    private static Allowance WithSecondsOfBurst(Rate rate, int seconds) =>
        new(rate, rate.BitsPerSecond * seconds / 1000);
}
