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
/// <param name="GroupLength">
/// The length of the group's mask. Anything less than the whole address names a range.
/// </param>
public readonly record struct PimEntry(IpAddress Group, int GroupLength, IpAddress Source, PimTree Tree, bool IsJoin);

/// <summary>A Join/Prune message (RFC 7761, section 4.9.5).</summary>
/// <param name="Upstream">The router that it is meant for.</param>
public sealed record PimJoinPrune(IpAddress Upstream, TimeSpan HoldTime, ImmutableArray<PimEntry> Entries)
{
    private const byte WithAttributes = 1;

    /// <summary>
    /// False if it is cut short, or has an address of another family than its packet or an unknown encoding.
    /// </summary>
    public static bool TryRead(in PimPacket packet, [NotNullWhen(true)] out PimJoinPrune? message)
    {
        message = null;
        var body = packet.Body;
        var size = packet.AddressSize;
        if (packet.Type != PimType.JoinPrune || body.Length < size + 6 || body[0] != FamilyOf(size) || body[1] != 0)
        {
            return false;
        }

        var entries = ImmutableArray.CreateBuilder<PimEntry>();
        var rest = body[(size + 6)..];
        for (int groups = body[size + 3]; groups > 0; groups--)
        {
            if (!TryReadGroup(ref rest, size, entries))
            {
                return false;
            }
        }

        var holdTime = PimPacket.HoldTime(ReadUInt16BigEndian(body[(size + 4)..]));
        message = new PimJoinPrune(IpAddress.Read(body.Slice(2, size)), holdTime, entries.ToImmutable());
        return true;
    }

    private static int FamilyOf(int addressSize) => addressSize == 4 ? 1 : 2;

    /// <summary>
    /// A group and a source are each four bytes of family, encoding, flags and length, then the address.
    /// </summary>
    private static bool TryReadGroup(ref ReadOnlySpan<byte> rest, int size, ImmutableArray<PimEntry>.Builder entries)
    {
        if (rest.Length < size + 8 || rest[0] != FamilyOf(size) || rest[1] != 0)
        {
            return false;
        }

        var (group, length) = (IpAddress.Read(rest.Slice(4, size)), rest[3]);
        var (joins, prunes) = (ReadUInt16BigEndian(rest[(size + 4)..]), ReadUInt16BigEndian(rest[(size + 6)..]));
        rest = rest[(size + 8)..];
        for (var index = 0; index < joins + prunes; index++)
        {
            if (rest.Length < size + 4 || rest[0] != FamilyOf(size) || rest[1] > WithAttributes)
            {
                return false;
            }

            var (encoding, flags) = (rest[1], rest[2]);
            var tree = (flags & 2) != 0 ? PimTree.Shared : (flags & 1) != 0 ? PimTree.SourceOnShared : PimTree.Source;
            entries.Add(new PimEntry(group, length, IpAddress.Read(rest.Slice(4, size)), tree, IsJoin: index < joins));
            rest = rest[(size + 4)..];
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
