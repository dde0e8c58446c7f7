using System.Buffers.Binary;
using System.Security.Cryptography;
using System.Text;
using Espalier.Control.Planning.Unicast;
using Espalier.Control.Southbound;
using Espalier.Core;
using Espalier.OpenFlow;
using Espalier.Settings;

namespace Espalier.Control.Pipeline;

/// <summary>A reservation's traffic as the switches know it: its matches, and the keys of its rules.</summary>
internal static class FlowspecEntries
{
    /// <summary>Forty bits that stand for it in cookies.</summary>
    public static ulong Digest(this Flowspec flowspec)
    {
        var (source, destination, protocol, port, vlan) = flowspec;
        var text = $"{source} {destination} {protocol} {port} {vlan.GetValueOrDefault().Value}";
        return BinaryPrimitives.ReadUInt64BigEndian(SHA256.HashData(Encoding.UTF8.GetBytes(text))) >> 24;
    }

    /// <summary>All of its packets, on any VLAN.</summary>
    public static Match WholeMatch(this Flowspec flowspec) =>
        new Match { IpProto = (byte?)flowspec.Protocol, DestinationPort = flowspec.Port }
            .Between(flowspec.Source, flowspec.Destination);

    /// <summary>The packets of some shares. Unless those are all, what has no source port is left out.</summary>
    public static IEnumerable<Match> MatchesOf(this Flowspec flowspec, Shares shares) => shares == Shares.All
        ? [flowspec.WholeMatch()]
        : flowspec.SplitProtocols.SelectMany(
            protocol => Cover(flowspec.WholeMatch(), shares, protocol, first: 0, size: Shares.Whole));

    /// <summary>The key, on each of its switches, of the path that carries these shares.</summary>
    public static RuleKey PathKey(this Flowspec flowspec, Shares shares) =>
        new(RuleKind.Path, (flowspec.Digest() << 16) | shares.Bits);

    /// <summary>Reads the key of a path's rules.</summary>
    public static (ulong Digest, Shares Shares) Read(RuleKey key) => (key.Id >> 16, new Shares((ushort)key.Id));

    /// <summary>Covers the shares within an aligned block by as few masked matches as halving allows.</summary>
    private static Match[] Cover(Match whole, Shares shares, Transport protocol, int first, int size)
    {
        // Linux gives outgoing TCP connections even ports, so their lowest bit says nothing.
        var (block, shift) = (new Shares((ushort)(((1 << size) - 1) << first)), protocol == Transport.Tcp ? 1 : 0);
        var match = whole with
        {
            IpProto = (byte)protocol,
            SourcePort = (ushort)(first << shift),
            SourcePortMask = (ushort)((Shares.Whole - size) << shift),
        };
        var half = size / 2;
        return (block & shares) == block ? [match]
            : !block.Overlaps(shares) ? []
            : [.. Cover(whole, shares, protocol, first, half), .. Cover(whole, shares, protocol, first + half, half)];
    }
}
