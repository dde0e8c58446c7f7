using Espalier.Control.Bridging;
using Espalier.Control.Multicast.Streams;
using Espalier.Core;

namespace Espalier.Control.Multicast;

/// <summary>Delivers a new sender's first packets, which come to the controller until its switch has a rule.</summary>
internal sealed class PacketRelay(GuardedPorts guarded)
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
            var served = stream.Interfaces.Where(each => each.GetsEarlyPackets && each.State == InterfaceState.Served
                && (stream.Feed.Rate > Rate.Zero || guarded.TryRelay(each.Port, frame.Length)));
            foreach (var ports in served.GroupBy(each => each.Port.Switch, each => each.Output.Code))
            {
                StreamOutput.Send(ports.Key, ports, stream.Key.Group.Vlan, frame);
            }
        }

        early.Clear();
    }
}
