using System.Diagnostics.CodeAnalysis;
using Espalier.Core;
using static System.Buffers.Binary.BinaryPrimitives;

namespace Espalier.Control.Packets;

/// <summary>The three kinds of state that a router joins or prunes.</summary>
public enum PimTree : byte
{
    /// <summary>(S,G).</summary>
    Source,

    /// <summary>(*,G). The entry's source is the RP.</summary>
    Shared,

    /// <summary>(S,G,rpt): one source on the shared tree.</summary>
    SourceOnShared,
}

/// <summary>One joined or pruned source of a group.</summary>
/// <param name="GroupLength">The length of the group's mask. Anything but 32 names a range.</param>
public readonly record struct PimEntry(IpAddress Group, int GroupLength, IpAddress Source, PimTree Tree, bool IsJoin);

/// <summary>A Join/Prune message for IPv4 (RFC 7761, section 4.9.5).</summary>
/// <param name="Upstream">The router that it is meant for.</param>
public sealed record PimJoinPrune(IpAddress Upstream, TimeSpan HoldTime, ImmutableArray<PimEntry> Entries)
{
    private const byte Ipv4Family = 1;
    private const byte WithAttributes = 1;
    private const int AddressSize = 8;

    /// <summary>False if it is cut short, or has an address of another family or an unknown encoding.</summary>
    public static bool TryRead(in PimPacket packet, [NotNullWhen(true)] out PimJoinPrune? message)
    {
        message = null;
        var body = packet.Body;
        if (packet.Type != PimType.JoinPrune || body is not [Ipv4Family, 0, _, _, _, _, _, var groups, _, _, ..])
        {
            return false;
        }

        var entries = ImmutableArray.CreateBuilder<PimEntry>();
        var rest = body[10..];
        for (; groups > 0; groups--)
        {
            if (!TryReadGroup(ref rest, entries))
            {
                return false;
            }
        }

        message = new PimJoinPrune(
            Ipv4Packet.ReadAddress(body[2..]), PimPacket.HoldTime(ReadUInt16BigEndian(body[8..])),
            entries.ToImmutable());
        return true;
    }

    private static bool TryReadGroup(ref ReadOnlySpan<byte> rest, ImmutableArray<PimEntry>.Builder entries)
    {
        if (rest.Length < AddressSize + 4 || rest is not [Ipv4Family, 0, _, var length, ..])
        {
            return false;
        }

        var group = Ipv4Packet.ReadAddress(rest[4..]);
        var (joins, prunes) = (ReadUInt16BigEndian(rest[AddressSize..]), ReadUInt16BigEndian(rest[10..]));
        rest = rest[(AddressSize + 4)..];
        for (var index = 0; index < joins + prunes; index++)
        {
            if (rest.Length < AddressSize
                || rest is not [Ipv4Family, <= WithAttributes and var encoding, var flags, ..])
            {
                return false;
            }

            var tree = (flags & 2) != 0 ? PimTree.Shared : (flags & 1) != 0 ? PimTree.SourceOnShared : PimTree.Source;
            entries.Add(new PimEntry(group, length, Ipv4Packet.ReadAddress(rest[4..]), tree, IsJoin: index < joins));
            rest = rest[AddressSize..];
            if (encoding == WithAttributes && !TrySkipAttributes(ref rest))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Join attributes follow their source, and the last has its E bit set (RFC 5384, section 3.4).</summary>
    private static bool TrySkipAttributes(ref ReadOnlySpan<byte> rest)
    {
        while (rest is [var flags, var length, ..] && rest.Length >= 2 + length)
        {
            rest = rest[(2 + length)..];
            if ((flags & 0x40) != 0)
            {
                return true;
            }
        }

        return false;
    }
}
