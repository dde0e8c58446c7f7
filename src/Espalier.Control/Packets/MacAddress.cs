using System.Buffers.Binary;
using Espalier.Core;
using Espalier.OpenFlow;
using Espalier.OpenFlow.Codecs;

namespace Espalier.Control.Packets;

/// <summary>An Ethernet address, in the low 48 bits of <c>Value</c>.</summary>
public readonly record struct MacAddress(ulong Value)
{
    public static MacAddress Broadcast => new(0xFFFF_FFFF_FFFF);

    /// <summary>A group address, of which broadcast is one.</summary>
    public bool IsMulticast => (Value & 0x0100_0000_0000) != 0;

    /// <summary>A group's address, which it shares with others (RFC 1112, section 6.4; RFC 2464, section 7).</summary>
    public static MacAddress OfGroup(IpAddress group) =>
        new(group.IsV4 ? 0x0100_5E00_0000UL | (group.V4 & 0x7F_FFFF) : 0x3333_0000_0000UL | (uint)group.V6);

    public static MacAddress Read(ReadOnlySpan<byte> bytes) => new(Records.ReadMac(bytes));

    public void Write(Span<byte> bytes)
    {
        BinaryPrimitives.WriteUInt16BigEndian(bytes, (ushort)(Value >> 32));
        BinaryPrimitives.WriteUInt32BigEndian(bytes[2..], (uint)Value);
    }

    public override string ToString() => FlowText.Mac(Value);
}
