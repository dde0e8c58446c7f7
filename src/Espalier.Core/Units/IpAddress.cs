using System.Buffers.Binary;
using System.Net;

namespace Espalier.Core;

/// <summary>An IP address as a value. IPv4 is held in its IPv6-mapped form, which leaves room for IPv6.</summary>
public readonly record struct IpAddress : IComparable<IpAddress>
{
    private const ulong Mapped = 0xFFFF_0000_0000;

    private readonly ulong high;
    private readonly ulong low;

    private IpAddress(ulong high, ulong low) => (this.high, this.low) = (high, low);

    /// <summary>0.0.0.0. It does not equal the default value, which is no IPv4 address.</summary>
    public static IpAddress Any => FromV4(0);

    /// <summary>The IPv4 address as a number, most significant byte first.</summary>
    public uint V4 => (uint)low;

    public bool IsMulticast => V4 >> 28 == 0xE;

    /// <summary>In 224.0.0.0/24, which is flooded and never joined (RFC 4541, section 2.1.2).</summary>
    public bool IsLinkLocalMulticast => V4 >> 8 == 0xE00000;

    /// <summary>In 232.0.0.0/8, where a viewer must name the source (RFC 4604).</summary>
    public bool IsSourceSpecific => V4 >> 24 == 232;

    public static IpAddress FromV4(uint address) => new(0, Mapped | address);

    /// <summary>Reads four decimal parts. Short, octal and hexadecimal forms are refused, as likely slips.</summary>
    public static bool TryParse(ReadOnlySpan<char> text, out IpAddress address)
    {
        address = default;
        Span<byte> bytes = stackalloc byte[4];
        if (!IPAddress.TryParse(text, out var parsed) || !parsed.TryWriteBytes(bytes, out _)
            || !text.SequenceEqual(parsed.ToString()))
        {
            return false;
        }

        address = FromV4(BinaryPrimitives.ReadUInt32BigEndian(bytes));
        return true;
    }

    public static IpAddress Parse(string text) =>
        TryParse(text, out var address) ? address : throw new FormatException($"'{text}' is not an IPv4 address.");

    public static bool operator <(IpAddress a, IpAddress b) => a.CompareTo(b) < 0;

    public static bool operator >(IpAddress a, IpAddress b) => a.CompareTo(b) > 0;

    public static bool operator <=(IpAddress a, IpAddress b) => a.CompareTo(b) <= 0;

    public static bool operator >=(IpAddress a, IpAddress b) => a.CompareTo(b) >= 0;

    public int CompareTo(IpAddress other) => (high, low).CompareTo((other.high, other.low));

    public override string ToString() => $"{V4 >> 24}.{(byte)(V4 >> 16)}.{(byte)(V4 >> 8)}.{(byte)V4}";
}
