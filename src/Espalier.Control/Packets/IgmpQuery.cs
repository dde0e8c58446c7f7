using Espalier.Core;
using static System.Buffers.Binary.BinaryPrimitives;

namespace Espalier.Control.Packets;

/// <summary>An IGMP or MLD query of any version (RFC 3376, section 4.1; RFC 3810, section 5.1).</summary>
public readonly ref struct IgmpQuery
{
    /// <summary>The most IPv4 sources that fit in an Ethernet frame.</summary>
    public const int MaxSources = 366;

    public const byte Type = 0x11;
    public const byte MldType = 130;

    /// <summary>Room for a frame with no sources.</summary>
    public const int MostBytes = IpPacket.MostHeaders + 28;

    /// <summary>1, 2 or 3. MLD's two versions count as 2 and 3, which they match.</summary>
    public int Version { get; private init; }

    /// <summary>0.0.0.0 in a general query of either family.</summary>
    public IpAddress Group { get; private init; }

    public TimeSpan MaxResponse { get; private init; }

    /// <summary>The querier's robustness variable, or 0 if it does not say.</summary>
    public int Robustness { get; private init; }

    /// <summary>The querier's time between general queries, or zero if it does not say.</summary>
    public TimeSpan Interval { get; private init; }

    /// <summary>Other routers are not to lower their timers on hearing this.</summary>
    public bool SuppressTimers { get; private init; }

    public SourceList Sources { get; private init; }

    public static bool TryRead(in IpPacket packet, out IgmpQuery query)
    {
        query = default;
        var bytes = packet.Payload;
        var (size, older) = (packet.AddressSize, IgmpReport.OlderSize(packet.IsV6));
        if (!IgmpReport.IsIntactIgmp(packet) || bytes[0] != (packet.IsV6 ? MldType : Type) || bytes.Length < older)
        {
            return false;
        }

        // The length tells the versions apart (section 7.1). The newer one adds four bytes and the sources.
        var (named, code) =
            (IpAddress.Read(bytes[(older - size)..older]), packet.IsV6 ? ReadUInt16BigEndian(bytes[4..]) : bytes[1]);
        var (group, unit) = (named.IsUnspecified ? IpAddress.Any : named, packet.IsV6 ? 1 : 100);
        var rest = bytes[older..];
        if (rest.IsEmpty)
        {
            query = code == 0 && !packet.IsV6
                ? new IgmpQuery { Version = 1, Group = IpAddress.Any, MaxResponse = TimeSpan.FromSeconds(10) }
                : new IgmpQuery { Version = 2, Group = group, MaxResponse = TimeSpan.FromMilliseconds(code * unit) };
            return true;
        }

        if (rest.Length < 4 || rest.Length < 4 + (size * ReadUInt16BigEndian(rest[2..])))
        {
            return false;
        }

        query = new IgmpQuery
        {
            Version = 3,
            Group = group,
            MaxResponse = TimeSpan.FromMilliseconds(Decode(code, packet.IsV6 ? 16 : 8) * unit),
            SuppressTimers = (rest[0] & 8) != 0,
            Robustness = rest[0] & 7,
            Interval = TimeSpan.FromSeconds(Decode(rest[1], 8)),
            Sources = new SourceList(rest.Slice(4, size * ReadUInt16BigEndian(rest[2..])), size),
        };
        return true;
    }

    /// <summary>Writes a whole IGMPv3 frame, or an MLDv2 frame for an IPv6 querier, and returns it.</summary>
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
        var (isV6, size) = (!querier.Ip.IsV4, querier.Ip.Size);
        var older = IgmpReport.OlderSize(isV6);
        Span<byte> query = stackalloc byte[older + 4 + (size * sources.Length)];
        if (isV6)
        {
            query[0] = MldType;
            WriteUInt16BigEndian(query[4..], (ushort)Encode((long)maxResponse.TotalMilliseconds, 16));
        }
        else
        {
            (query[0], query[1]) = (Type, (byte)Encode(maxResponse.Ticks / (TimeSpan.TicksPerSecond / 10), 8));
        }

        group.Write(query[(older - size)..]);
        query[older] = (byte)(robustness <= 7 ? robustness : 0);
        query[older + 1] = (byte)Encode(interval.Ticks / TimeSpan.TicksPerSecond, 8);
        WriteUInt16BigEndian(query[(older + 2)..], (ushort)sources.Length);
        for (var i = 0; i < sources.Length; i++)
        {
            sources[i].Write(query[(older + 4 + (size * i))..]);
        }

        var to = group.IsUnspecified ? ReportFrames.LinkLocalGroup(isV6, 1) : group;
        var protocol = isV6 ? IpPacket.Icmpv6 : IpPacket.Igmp;
        IpPacket.Seal(query, 2, querier.Ip, to, protocol);
        return IpPacket.Write(buffer, querier, (MacAddress.OfGroup(to), to), protocol, query);
    }

    // With its top bit set, a code of 8 or 16 bits is a floating-point number with 3 of exponent (section 4.1.1).
    private static int Decode(int code, int bits)
    {
        var implied = 1 << (bits - 4);
        return code < 1 << (bits - 1) ? code : ((code & (implied - 1)) | implied) << (((code >> (bits - 4)) & 7) + 3);
    }

    // Rounds down, so that hosts answer within the time that we wait; but never to 0, which means "not given".
    private static int Encode(long value, int bits)
    {
        var clamped = (int)Math.Clamp(value, 1, Decode((1 << bits) - 1, bits));
        var exponent = int.Log2(clamped) - (bits - 1);
        return exponent < 0 ? clamped
            : (1 << (bits - 1)) | (exponent << (bits - 4)) | ((clamped >> (exponent + 3)) & ((1 << (bits - 4)) - 1));
    }
}
