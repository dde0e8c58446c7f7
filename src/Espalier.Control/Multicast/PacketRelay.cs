using Espalier.Control.Agents;
using Espalier.Control.Multicast.Streams;
using Espalier.Control.Topology;
using Espalier.OpenFlow;

namespace Espalier.Control.Multicast;

/// <summary>
/// Forwards the packets of streams that go through the controller: the first ones, and tunnelled ones.
/// </summary>
internal sealed class PacketRelay(AgentRunner agents, Fabric fabric)
{
    /// <summary>The packets that may wait for one step.</summary>
    private const int MostEarlyPackets = 1024;

    private readonly List<(MulticastStream Stream, byte[] Frame)> early = [];
    private readonly List<MulticastStream> opened = [];

    public void OnOpened(MulticastStream stream) => opened.Add(stream);

    /// <summary>
    /// Keeps a packet that came before its stream's rule, until this step's joins have been admitted.
    /// </summary>
    public void AddEarlyPacket(MulticastStream stream, ReadOnlySpan<byte> frame)
    {
        if (early.Count < MostEarlyPackets)
        {
            early.Add((stream, frame.ToArray()));
        }
    }

    /// <summary>Takes a packet from a stream's first switch to the tunnel's end, whose rule forwards it.</summary>
    /// <param name="ipBytes">Its size, from the IP header on.</param>
    public void Tunnel(MulticastStream stream, ReadOnlySpan<byte> frame, int ipBytes)
    {
        if (stream.LastTunnelEnd is not { } end)
        {
            return;
        }

        fabric[end].Send([PortNumber.Table], frame);

        // The agents count each packet as a message, and a steady flow of those would never let them become idle.
        if (!agents.IsDraining)
        {
            stream.Tree.Offer(ipBytes);
        }
    }

    /// <summary>
    /// Delivers the early packets, to those who were admitted as their stream opened. Whoever came later may be missing
    /// from the stream's first rule, and would get these packets and then a gap.
    /// </summary>
    public void Update()
    {
        foreach (var stream in opened)
        {
            foreach (var oif in stream.Interfaces)
            {
                oif.GetsEarlyPackets = oif.State == InterfaceState.Served && oif.NeedsCopy;
            }
        }

        opened.Clear();
        foreach (var (stream, frame) in early)
        {
            var served = stream.Interfaces.Where(each => each.GetsEarlyPackets && each.State == InterfaceState.Served);
            foreach (var ports in served.GroupBy(each => each.Port.Switch, each => each.Port.Id.Value))
            {
                ports.Key.Send([.. ports], frame);
            }
        }

        early.Clear();
    }
}
