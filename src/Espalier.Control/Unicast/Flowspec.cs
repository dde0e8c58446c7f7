using System.Buffers.Binary;
using System.Security.Cryptography;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Core;
using Espalier.OpenFlow;
using Espalier.Settings;

namespace Espalier.Control.Unicast;

/// <summary>The traffic that a reservation covers.</summary>
/// <param name="Vlan">Null until the hosts have been found, if the reservation names none.</param>
internal readonly record struct Flowspec(
    IpAddress Source, IpAddress Destination, Transport? Protocol, ushort? Port, VlanId? Vlan)
{
    /// <summary>Forty bits that stand for it in cookies.</summary>
    public ulong Digest
    {
        get
        {
            var (addresses, vlan) = (Source.Size + Destination.Size, Vlan.GetValueOrDefault().Value);
            Span<byte> fields = stackalloc byte[addresses + 5];
            Source.Write(fields);
            Destination.Write(fields[Source.Size..]);
            BinaryPrimitives.WriteUInt16BigEndian(fields[addresses..], Port ?? 0);
            fields[addresses + 2] = (byte)(Protocol ?? 0);
            BinaryPrimitives.WriteUInt16BigEndian(fields[^2..], vlan);
            return BinaryPrimitives.ReadUInt64BigEndian(SHA256.HashData(fields)) >> 24;
        }
    }

    /// <summary>All of its packets, on any VLAN.</summary>
    public Match Match => new Match { IpProto = (byte?)Protocol, DestinationPort = Port }.Between(Source, Destination);

    /// <summary>The protocols whose source ports split it into shares.</summary>
    public Transport[] SplitProtocols => Protocol is { } only ? [only] : [Transport.Tcp, Transport.Udp];

    public static Flowspec Of(ReservationSetting setting) =>
        new(setting.Source, setting.Destination, setting.Protocol, setting.Port, HostPair.Of(setting).Vlan);

    public Flowspec On(VlanId vlan) => this with { Vlan = vlan };

    /// <summary>The packets of some shares. Unless those are all, what has no source port is left out.</summary>
    public IEnumerable<Match> MatchesOf(Shares shares)
    {
        var whole = Match;
        return shares == Shares.All
            ? [whole]
            : SplitProtocols.SelectMany(protocol => Cover(whole, shares, protocol, first: 0, size: Shares.Whole));
    }

    /// <summary>Reads the key of a path's rules.</summary>
    public static (ulong Digest, Shares Shares) Read(RuleKey key) => (key.Id >> 16, new Shares((ushort)key.Id));

    /// <summary>The key, on each of its switches, of the path that carries these shares.</summary>
    public RuleKey KeyOf(Shares shares) => new(RuleKind.Path, (Digest << 16) | shares.Bits);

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
