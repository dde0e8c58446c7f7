using Espalier.Core;
using static System.Buffers.Binary.BinaryPrimitives;

namespace Espalier.Control.Packets;

/// <summary>A membership query of any version (RFC 3376, section 4.1).</summary>
public readonly ref struct IgmpQuery
{
    /// <summary>The most sources that fit in an Ethernet frame.</summary>
    public const int MaxSources = 366;

    public const byte Type = 0x11;

    /// <summary>1, 2 or 3.</summary>
    public int Version { get; private init; }

    /// <summary>0.0.0.0 in a general query.</summary>
    public IpAddress Group { get; private init; }

    public TimeSpan MaxResponse { get; private init; }

    /// <summary>The querier's robustness variable, or 0 if it does not say.</summary>
    public int Robustness { get; private init; }

    /// <summary>The querier's time between general queries, or zero if it does not say.</summary>
    public TimeSpan Interval { get; private init; }

    /// <summary>Other routers are not to lower their timers on hearing this.</summary>
    public bool SuppressTimers { get; private init; }

    public SourceList Sources { get; private init; }

    public static bool TryRead(in Ipv4Packet packet, out IgmpQuery query)
    {
        query = default;
        var bytes = packet.Payload;
        if (!IgmpReport.IsIntactIgmp(packet) || bytes[0] != Type)
        {
            return false;
        }

        // The length tells the versions apart (section 7.1).
        if (bytes.Length == 8)
        {
            query = new IgmpQuery
            {
                Version = bytes[1] == 0 ? 1 : 2,
                Group = bytes[1] == 0 ? IpAddress.Any : Ipv4Packet.ReadAddress(bytes[4..]),
                MaxResponse = TimeSpan.FromMilliseconds(bytes[1] == 0 ? 10_000 : bytes[1] * 100),
            };
            return true;
        }

        if (bytes.Length < 12 || bytes.Length < 12 + (4 * ReadUInt16BigEndian(bytes[10..])))
        {
            return false;
        }

        query = new IgmpQuery
        {
            Version = 3,
            Group = Ipv4Packet.ReadAddress(bytes[4..]),
            MaxResponse = TimeSpan.FromMilliseconds(Decode(bytes[1]) * 100),
            SuppressTimers = (bytes[8] & 8) != 0,
            Robustness = bytes[8] & 7,
            Interval = TimeSpan.FromSeconds(Decode(bytes[9])),
            Sources = new SourceList(bytes.Slice(12, 4 * ReadUInt16BigEndian(bytes[10..]))),
        };
        return true;
    }

    /// <summary>Writes a whole IGMPv3 frame, of 60 bytes plus at most four a source, and returns it.</summary>
    /// <param name="group"><see cref="IpAddress.Any"/> for a general query.</param>
    public static Span<byte> Write(
        Span<byte> buffer,
        (MacAddress Mac, IpAddress Ip) querier,
        IpAddress group,
        TimeSpan maxResponse,
        int robustness,
        TimeSpan interval,
        scoped ReadOnlySpan<IpAddress> sources = default)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan(sources.Length, MaxSources);
        Span<byte> query = stackalloc byte[12 + (4 * sources.Length)];
        query[0] = Type;
        query[1] = Encode(maxResponse.Ticks / (TimeSpan.TicksPerSecond / 10));
        WriteUInt32BigEndian(query[4..], group.V4);
        query[8] = (byte)(robustness <= 7 ? robustness : 0);
        query[9] = Encode(interval.Ticks / TimeSpan.TicksPerSecond);
        WriteUInt16BigEndian(query[10..], (ushort)sources.Length);
        for (var i = 0; i < sources.Length; i++)
        {
            WriteUInt32BigEndian(query[(12 + (4 * i))..], sources[i].V4);
        }

        InternetChecksum.Seal(query, 2);
        var to = group.V4 == 0 ? IpAddress.FromV4(0xE000_0001) : group;
        return Ipv4Packet.Write(buffer, querier, (MacAddress.OfGroup(to), to), Ipv4Packet.Igmp, query);
    }

    // From 128 up, a code is a small floating-point number (section 4.1.1).
    private static int Decode(byte code) => code < 128 ? code : ((code & 0xF) | 0x10) << (((code >> 4) & 7) + 3);

    // Rounds down, so that hosts answer within the time that we wait; but never to 0, which means "not given".
    private static byte Encode(long value)
    {
        var clamped = (int)Math.Clamp(value, 1, Decode(0xFF));
        var exponent = int.Log2(clamped) - 7;
        return (byte)(clamped < 128 ? clamped : 0x80 | (exponent << 4) | ((clamped >> (exponent + 3)) & 0xF));
    }
}
