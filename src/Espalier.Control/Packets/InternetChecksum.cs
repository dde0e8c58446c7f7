using System.Buffers.Binary;

namespace Espalier.Control.Packets;

/// <summary>The checksum of RFC 1071.</summary>
public static class InternetChecksum
{
    /// <summary>0 for bytes that hold their own correct checksum.</summary>
    public static ushort Of(ReadOnlySpan<byte> bytes)
    {
        var sum = 0UL;
        for (; bytes.Length >= 2; bytes = bytes[2..])
        {
            sum += BinaryPrimitives.ReadUInt16BigEndian(bytes);
        }

        sum += bytes.IsEmpty ? 0 : (ulong)bytes[0] << 8;
        while (sum > ushort.MaxValue)
        {
            sum = (sum & ushort.MaxValue) + (sum >> 16);
        }

        return (ushort)~sum;
    }

    /// <summary>Fills in the checksum field at <paramref name="offset"/>, which must be zero.</summary>
    public static void Seal(Span<byte> bytes, int offset) =>
        BinaryPrimitives.WriteUInt16BigEndian(bytes[offset..], Of(bytes));
}
