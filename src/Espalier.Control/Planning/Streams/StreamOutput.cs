using Espalier.Control.Membership;
using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.OpenFlow;

namespace Espalier.Control.Planning.Streams;

/// <summary>
/// One copy of a stream at a switch, as a number that fits a <see cref="PortSet"/>. A copy that keeps its tag is its
/// port's number. Any other has its VLAN, and whether it leaves untagged, packed above a port number of 16 bits.
/// </summary>
internal readonly record struct StreamOutput(uint Code)
{
    private const uint Packed = 0x8000_0000;
    private const uint Untagged = 0x1000_0000;
    private const uint PackedMask = 0xE000_0000;
    private const ushort FirstReserved = 0xFF00;

    public uint Port => !IsPacked ? Code : (ushort)Code >= FirstReserved ? Code | 0xFFFF_0000 : (ushort)Code;

    private bool IsPacked => (Code & PackedMask) == Packed;

    /// <summary>
    /// The copy for a segment's viewers; null if its tag must change, and its port's number is too long.
    /// </summary>
    public static StreamOutput? For(Segment to, VlanId stream)
    {
        var (port, vlan) = (to.Port.Id.Value, to.Lan.Vlan);
        var output = vlan == stream && to.Tag == stream
            ? new StreamOutput(port)
            : new StreamOutput(Packed | (to.Tag == default ? Untagged : 0) | ((uint)vlan.Value << 16) | (ushort)port);
        return output.Port == port ? output : null;
    }

    /// <summary>The VLAN of its viewers.</summary>
    public VlanId VlanIn(VlanId stream) => IsPacked ? new VlanId((ushort)((Code >> 16) & 0xFFF)) : stream;

    /// <summary>The tag with which it leaves.</summary>
    public VlanId TagIn(VlanId stream) => IsPacked && (Code & Untagged) != 0 ? default : VlanIn(stream);

    /// <summary>The port as an action must name it.</summary>
    public uint PortFrom(PortId inPort) => IsPacked && Port == inPort.Value ? PortNumber.InPort : Port;

    /// <summary>Has the controller send a frame of a stream to some of its outputs on one switch.</summary>
    public static void Send(Switch at, IEnumerable<uint> codes, VlanId stream, ReadOnlySpan<byte> frame)
    {
        foreach (var outputs in codes.Select(code => new StreamOutput(code)).GroupBy(output => output.TagIn(stream)))
        {
            at.Send([.. outputs.Select(output => output.Port)], EthernetFrame.Retagged(frame, outputs.Key.Value));
        }
    }
}
