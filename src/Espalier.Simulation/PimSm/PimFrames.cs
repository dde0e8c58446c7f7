using System.Buffers.Binary;
using Espalier.Control.Packets;
using Espalier.Core;
using Espalier.Routing;
using Espalier.Routing.Pim;

namespace Espalier.Simulation;

/// <summary>
/// Lays PIM messages out as Ethernet frames (RFC 7761, section 4.9, and RFC 5059, section 4). The IPv6 form of an
/// address is its IPv4 form behind 2001:db8::, fe80::, ff0e:: or ff3e::.
/// </summary>
internal sealed class PimFrames(IpVersion version)
{
    private const byte Pim = 103;
    private const byte Udp = 17;
    private const int DiscardPort = 9;

    private static readonly IpAddress AllRouters = IpAddress.Parse("224.0.0.13");

    private bool IsV4 => version == IpVersion.Ipv4;

    /// <summary>The frame of a message on the link from one router to the next.</summary>
    public byte[] Frame(PimMessage message, IpAddress from, IpAddress to)
    {
        var (source, destination, hopLimit) = message is UnicastPimMessage routed
            ? (Address(routed.From.Address), Address(routed.To.Address), (byte)64)
            : (OnLink(from), IsV4 ? Address(AllRouters) : [0xFF, 2, .. new byte[13], 13], (byte)1);
        byte[] multicastMac = IsV4 ? [1, 0, 0x5E, 0, 0, 13] : [0x33, 0x33, 0, 0, 0, 13];
        var body = Encode(message, to);

        // A Register's checksum leaves out the packet that it carries.
        WriteChecksum(body.AsSpan(0, message is Register ? 8 : body.Length), 2, source, destination, Pim);
        return
        [
            .. message is UnicastPimMessage ? Mac(to) : multicastMac, .. Mac(from), .. Short(IsV4 ? 0x0800 : 0x86DD),
            .. Packet(source, destination, Pim, hopLimit, body),
        ];
    }

    /// <summary>The message from its PIM header on, without its checksum.</summary>
    public byte[] Encode(PimMessage message, IpAddress neighbour) => message switch
    {
        Hello hello =>
        [
            .. Header(0), 0, 1, 0, 2, .. Seconds(PimTimers.HelloHold), 0, 19, 0, 4, .. Word(1),
            0, 20, 0, 4, .. Word((uint)hello.Generation),
        ],
        Register register => [.. Header(1), .. Word(register.IsNull ? 0x4000_0000u : 0), .. Carried(register)],
        RegisterStop stop => [.. Header(2), .. Group(new(stop.Feed.Group, 32)), .. Unicast(Address(stop.Feed.Sender))],
        JoinPrune joinPrune =>
        [
            .. Header(3), .. Unicast(OnLink(neighbour)), 0, (byte)joinPrune.Groups.Length,
            .. Seconds(PimTimers.JoinPruneHold), .. joinPrune.Groups.SelectMany(Encode),
        ],
        Bootstrap bootstrap =>
        [
            .. Header(4), .. Short(bootstrap.Serial), Length(RpMapping.HashMaskLength), (byte)bootstrap.Priority,
            .. Unicast(Address(bootstrap.Bsr.Address)),
            .. bootstrap.Set.GroupBy(mapping => mapping.Groups).SelectMany(Encode),
        ],
        CandidateAdvertisement { Offer: var offer } =>
        [
            .. Header(8), 1, (byte)offer.Priority, .. Seconds(PimTimers.CandidateHold),
            .. Unicast(Address(offer.Rp.Address)), .. Group(offer.Groups),
        ],
        _ => throw new ArgumentException($"A {message.Type} has no wire form.", nameof(message)),
    };

    private static byte[] Header(int type) => [(byte)(0x20 | type), 0, 0, 0];

    private static byte[] Short(int value) => [(byte)(value >> 8), (byte)value];

    private static byte[] Word(uint value) => [.. Short((int)(value >> 16)), .. Short((int)value)];

    private static byte[] Seconds(TimeSpan time) => Short((int)time.TotalSeconds);

    private static byte[] Mac(IpAddress router) => [2, 0, .. Word(router.V4)];

    private IEnumerable<byte> Encode(GroupSet set) =>
    [
        .. Group(new(set.Group, 32)), .. Short(set.Joins.Count), .. Short(set.Prunes.Count),
        .. set.Joins.Concat(set.Prunes).SelectMany(Encode),
    ];

    /// <summary>The flags are Sparse (4), WildCard (2) and RPT (1).</summary>
    private IEnumerable<byte> Encode(JoinPruneEntry listed) =>
    [
        .. Family(), (byte)(4 | (listed.Feed is null ? 2 : 0) | (listed.OnShared ? 1 : 0)), Length(32),
        .. Address(listed.Feed?.Sender ?? listed.Rp),
    ];

    private IEnumerable<byte> Encode(IGrouping<IpPrefix, RpMapping> range) =>
    [
        .. Group(range.Key), (byte)range.Count(), (byte)range.Count(), 0, 0,
        .. range.SelectMany(mapping => (byte[])
            [.. Unicast(Address(mapping.Rp.Address)), .. Seconds(PimTimers.CandidateHold), (byte)mapping.Priority, 0]),
    ];

    private byte[] Carried(Register register)
    {
        var (source, group) = (Address(register.Feed.Sender), Address(register.Feed.Group));
        var payload = new byte[register.IsNull ? (IsV4 ? 0 : 4) : register.PacketBytes - (IsV4 ? 20 : 40)];
        if (!register.IsNull)
        {
            ((byte[])[.. Short(DiscardPort), .. Short(DiscardPort), .. Short(payload.Length)]).CopyTo(payload, 0);
        }

        // In IPv4 a UDP checksum is optional, and a probe has no payload.
        if (!IsV4)
        {
            WriteChecksum(payload, register.IsNull ? 2 : 6, source, group, register.IsNull ? Pim : Udp);
        }

        return Packet(source, group, register.IsNull ? Pim : Udp, 64, payload);
    }

    private byte[] Packet(byte[] source, byte[] destination, byte protocol, byte hopLimit, byte[] payload)
    {
        if (!IsV4)
        {
            return [0x60, 0, 0, 0, .. Short(payload.Length), protocol, hopLimit, .. source, .. destination, .. payload];
        }

        byte[] header =
            [0x45, 0, .. Short(20 + payload.Length), 0, 0, 0, 0, hopLimit, protocol, 0, 0, .. source, .. destination];
        InternetChecksum.Seal(header, 10);
        return [.. header, .. payload];
    }

    private void WriteChecksum(Span<byte> bytes, int offset, byte[] source, byte[] destination, byte protocol)
    {
        byte[] pseudoHeader = IsV4 ? [] : [.. source, .. destination, .. Word((uint)bytes.Length), 0, 0, 0, protocol];
        var sum = InternetChecksum.Of([.. pseudoHeader, .. bytes]);
        BinaryPrimitives.WriteUInt16BigEndian(bytes[offset..], sum == 0 && protocol == Udp ? ushort.MaxValue : sum);
    }

    private byte[] Family() => [(byte)(IsV4 ? 1 : 2), 0];

    private byte Length(int ipv4Bits) => (byte)(IsV4 ? ipv4Bits : ipv4Bits + 96);

    private byte[] Unicast(byte[] address) => [.. Family(), .. address];

    private byte[] Group(IpPrefix groups) => [.. Family(), 0, Length(groups.Length), .. Address(groups.Address)];

    private byte[] OnLink(IpAddress router) => WithPrefix(0xFE80_0000, router);

    private byte[] Address(IpAddress address) =>
        WithPrefix(address.IsSourceSpecific ? 0xFF3E_0000 : address.IsMulticast ? 0xFF0E_0000 : 0x2001_0DB8, address);

    private byte[] WithPrefix(uint prefix, IpAddress address) =>
        IsV4 ? Word(address.V4) : [.. Word(prefix), .. new byte[8], .. Word(address.V4)];
}
