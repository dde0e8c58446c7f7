using Espalier.Control.Primitives;
using Espalier.Control.Topology;

namespace Espalier.Control.Membership;

/// <summary>An IP packet that came before its port was known to lead to hosts.</summary>
internal readonly record struct EarlyPacket(Station From, byte[] Bytes, TimeSpan ReceivedAt);

/// <summary>
/// Keeps what hosts say while their port is being classified. That includes a port which still seems to be down, since
/// a switch can pass a packet up before it has noticed the carrier.
/// </summary>
internal sealed class EarlyPackets(Timers timers, DiscardLog discards)
{
    /// <summary>Room for 4,096 groups in version 3 reports, or for a thousand older reports.</summary>
    private const int BytesPerPort = 36_000;

    private static readonly TimeSpan LongestHold = TimeSpan.FromSeconds(2);

    private readonly IdTable<(List<EarlyPacket>? Packets, int Bytes)> ports = new();

    public void Hold(in Station from, ReadOnlySpan<byte> packet, TimeSpan receivedAt)
    {
        ref var held = ref ports[from.Port.Index];
        if (held.Bytes + packet.Length > BytesPerPort)
        {
            discards.Add(from, DiscardCause.ReportLimit);
            return;
        }

        held.Packets ??= Begin(from.Port);
        held.Packets.Add(new EarlyPacket(from, packet.ToArray(), receivedAt));
        held.Bytes += packet.Length;
    }

    /// <summary>Gives up a port's packets, in the order that they came.</summary>
    public List<EarlyPacket> Take(Port port)
    {
        var packets = ports[port.Index].Packets;
        ports[port.Index] = default;
        return packets ?? [];
    }

    public void Discard(Port port) => Take(port).ForEach(each => discards.Add(each.From, DiscardCause.NotAHostPort));

    private List<EarlyPacket> Begin(Port port)
    {
        List<EarlyPacket> packets = [];
        timers.After(LongestHold, () =>
        {
            if (ports[port.Index].Packets == packets)
            {
                Discard(port);
            }
        });
        return packets;
    }
}
