using Espalier.Control.Packets;
using Espalier.Core;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>Has a host speak PIM.</summary>
internal static class PimFrames
{
    public static byte[] Bytes(IpAddress address)
    {
        var bytes = new byte[address.Size];
        address.Write(bytes);
        return bytes;
    }

    public static void SendHello(this ModelHost router, byte holdSeconds = 105, byte priority = 1) =>
        Send(router, [0x20, 0, 0, 0, 0, 1, 0, 2, 0, holdSeconds, 0, 19, 0, 4, 0, 0, 0, priority]);

    /// <summary>Sends entries of one group.</summary>
    public static void SendJoinPrune(
        this ModelHost router,
        IpAddress upstream,
        IpAddress group,
        byte holdSeconds,
        params (bool IsJoin, PimTree Tree, IpAddress Source)[] entries)
    {
        var sources = entries.OrderByDescending(entry => entry.IsJoin).SelectMany(entry => (byte[])
            [1, 0, entry.Tree switch { PimTree.Shared => 7, PimTree.Source => 4, _ => 5 }, 32, .. Bytes(entry.Source)]);
        var joins = (byte)entries.Count(entry => entry.IsJoin);
        Send(router, [
            0x23, 0, 0, 0, 1, 0, .. Bytes(upstream), 0, 1, 0, holdSeconds,
            1, 0, 0, 32, .. Bytes(group), 0, joins, 0, (byte)(entries.Length - joins), .. sources]);
    }

    private static void Send(ModelHost router, byte[] message) => router.Send(Frame(router, message));

    public static byte[] Frame(ModelHost router, byte[] message, bool isV6 = false)
    {
        var (from, to) =
            isV6 ? (router.LinkLocal, IpAddress.Parse("ff02::d")) : (router.Ip, IpAddress.Parse("224.0.0.13"));
        IpPacket.Seal(message, 2, from, to, IpPacket.Pim);
        return IpPacket.Write(new byte[200], (router.Mac, from), (MacAddress.OfGroup(to), to), IpPacket.Pim, message)
            .ToArray();
    }
}
