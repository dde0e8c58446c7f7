using System.Buffers.Binary;
using System.Net;
using System.Net.Sockets;

namespace Espalier.Core;

/// <summary>
/// An IPv4 or IPv6 address as a value. IPv4 is held in its IPv6-mapped form. The default is <c>::</c>.
/// </summary>
public readonly record struct IpAddress : IComparable<IpAddress>
{
    private const ulong Mapped = 0xFFFF_0000_0000;

    private readonly ulong high;
    private readonly ulong low;

    private IpAddress(ulong high, ulong low) => (this.high, this.low) = (high, low);

    /// <summary>0.0.0.0. It does not equal the default value, which is no IPv4 address.</summary>
    public static IpAddress Any => FromV4(0);

    public bool IsV4 => high == 0 && low >> 32 == Mapped >> 32;

    /// <summary>The IPv4 address as a number, most significant byte first; 0 for the default value.</summary>
    /// <exception cref="InvalidOperationException">It is an IPv6 address, which does not fit.</exception>
    public uint V4 => IsV4 || this == default ? (uint)low : throw NotV4();

    /// <summary>All 128 bits as a number. An IPv4 address gives its mapped form.</summary>
    public UInt128 V6 => new(high, low);

    /// <summary>The bytes that it takes in a packet: 4 or 16.</summary>
    public int Size => IsV4 ? 4 : 16;

    /// <summary>It is 0.0.0.0 or <c>::</c>.</summary>
    public bool IsUnspecified => high == 0 && low is 0 or Mapped;

    public bool IsMulticast => IsV4 ? (uint)low >> 28 == 0xE : high >> 56 == 0xFF;

    /// <summary>
    /// In 224.0.0.0/24, or an IPv6 group whose scope is the link or less. Those are flooded, and need no join (RFC
    /// 4541, section 2.1.2).
    /// </summary>
    public bool IsLinkLocalMulticast => IsV4 ? (uint)low >> 8 == 0xE00000 : IsMulticast && ((high >> 48) & 0xF) <= 2;

    /// <summary>In 232.0.0.0/8 or ff3x::/32, where a viewer must name the source (RFC 4604).</summary>
    public bool IsSourceSpecific => IsV4 ? (uint)low >> 24 == 232 : ((high >> 32) & 0xFFF0_FFFF) == 0xFF30_0000;

    public static IpAddress FromV4(uint address) => new(0, Mapped | address);

    public static IpAddress FromV6(UInt128 address) => new((ulong)(address >> 64), (ulong)address);

    /// <summary>Reads an address as it stands in a packet.</summary>
    /// <param name="bytes">Exactly 4 or 16.</param>
    public static IpAddress Read(ReadOnlySpan<byte> bytes) => bytes.Length == 4
        ? FromV4(BinaryPrimitives.ReadUInt32BigEndian(bytes))
        : FromV6(BinaryPrimitives.ReadUInt128BigEndian(bytes));

    /// <summary>
    /// Reads four decimal parts, or any spelling of an IPv6 address, with or without brackets. Short, octal and
    /// hexadecimal forms of IPv4 are refused as likely slips, and so are ports and zones.
    /// </summary>
    public static bool TryParse(ReadOnlySpan<char> text, out IpAddress address)
    {
        address = default;
        var bare = text is ['[', .. var inside, ']'] && inside.Contains(':') ? inside : text;
        Span<byte> bytes = stackalloc byte[16];
        if (bare.ContainsAny('[', '%') || !IPAddress.TryParse(bare, out var parsed)
            || !parsed.TryWriteBytes(bytes, out var size)
            || (parsed.AddressFamily == AddressFamily.InterNetwork && !bare.SequenceEqual(parsed.ToString())))
        {
            return false;
        }

        address = Read(bytes[..size]);
        return true;
    }

    public static IpAddress Parse(string text) =>
        TryParse(text, out var address) ? address : throw new FormatException($"'{text}' is not an IP address.");

    public static bool operator <(IpAddress a, IpAddress b) => a.CompareTo(b) < 0;

    public static bool operator >(IpAddress a, IpAddress b) => a.CompareTo(b) > 0;

    public static bool operator <=(IpAddress a, IpAddress b) => a.CompareTo(b) <= 0;

    public static bool operator >=(IpAddress a, IpAddress b) => a.CompareTo(b) >= 0;

    /// <summary>Writes its <see cref="Size"/> bytes.</summary>
    public void Write(Span<byte> bytes)
    {
        if (IsV4)
        {
            BinaryPrimitives.WriteUInt32BigEndian(bytes, (uint)low);
        }
        else
        {
            BinaryPrimitives.WriteUInt128BigEndian(bytes, V6);
        }
    }

    public int CompareTo(IpAddress other) => (high, low).CompareTo((other.high, other.low));

    /// <summary>IPv6 is spelled as RFC 5952 asks.</summary>
    public override string ToString()
    {
        Span<byte> bytes = stackalloc byte[Size];
        Write(bytes);
        return IsV4 ? $"{bytes[0]}.{bytes[1]}.{bytes[2]}.{bytes[3]}" : new IPAddress(bytes).ToString();
    }

    private InvalidOperationException NotV4() => new($"{this} is an IPv6 address, and has no 32-bit form.");
}
