using Espalier.Core;

namespace Espalier.Routing.Pim;

/// <summary>A message of RFC 7761, section 4.9, or RFC 5059, section 4. Its size runs from the PIM header on.</summary>
internal abstract record PimMessage(IpVersion Version) : Message
{
    protected const int Header = 4;

    /// <summary>Assert is not among them: it cannot arise on a link between two routers.</summary>
    public static ImmutableArray<string> Types { get; } =
        ["hello", "bootstrap", "candidate_rp", "join_prune", "register", "register_stop"];

    public static int AddressBytes(IpVersion version) => version == IpVersion.Ipv4 ? 4 : 16;

    protected int EncodedUnicast => 2 + AddressBytes(Version);

    protected int EncodedGroup => 4 + AddressBytes(Version);
}

/// <summary>It carries the options Holdtime, DR Priority and Generation ID.</summary>
/// <param name="Generation">The Generation ID. A neighbour answers a new one with its last Bootstrap.</param>
internal sealed record Hello(IpVersion Version, Router From, int Generation) : PimMessage(Version)
{
    public override string Type => "hello";

    public override int Bytes => Header + 6 + 8 + 8;
}

/// <param name="Serial">Counts the BSR's messages, and is sent as the fragment tag.</param>
/// <param name="Set">Empty in a claim to be BSR, which leaves the receiver's set as it is.</param>
internal sealed record Bootstrap(IpVersion Version, Router Bsr, int Priority, int Serial, ImmutableArray<RpMapping> Set)
    : PimMessage(Version)
{
    public override string Type => "bootstrap";

    public override int Bytes { get; } = Header + 4 + (2 + AddressBytes(Version))
        + (Set.DistinctBy(mapping => mapping.Groups).Count() * (8 + AddressBytes(Version)))
        + (Set.Length * (6 + AddressBytes(Version)));

    public (int, (uint, int)) Rank => (Priority, Bsr.Rank);
}

/// <summary>A message that is unicast to a router beyond the neighbour. Those in between only forward it.</summary>
internal abstract record UnicastPimMessage(IpVersion Version, Router From, Router To) : PimMessage(Version);

internal sealed record CandidateAdvertisement(IpVersion Version, RpMapping Offer, Router Bsr)
    : UnicastPimMessage(Version, Offer.Rp, Bsr)
{
    public override string Type => "candidate_rp";

    public override int Bytes => Header + 4 + EncodedUnicast + EncodedGroup;
}

/// <param name="PacketBytes">The size of the stream's packet inside; zero in a probe, the Null-Register.</param>
internal sealed record Register(IpVersion Version, Router From, Router To, Feed Feed, int PacketBytes)
    : UnicastPimMessage(Version, From, To)
{
    public override string Type => "register";

    /// <summary>A probe holds a dummy IP header, and in IPv6 a dummy PIM header too.</summary>
    public override int Bytes => Header + 4 + (!IsNull ? PacketBytes : Version == IpVersion.Ipv4 ? 20 : 44);

    public bool IsNull => PacketBytes == 0;

    /// <summary>How long it has travelled; null once it has crossed a link without room for the stream.</summary>
    public TimeSpan? Delay { get; init; } = TimeSpan.Zero;

    /// <summary>The size of an empty UDP datagram.</summary>
    public static int SmallestPacket(IpVersion version) => version == IpVersion.Ipv4 ? 28 : 48;
}

internal sealed record RegisterStop(IpVersion Version, Router From, Router To, Feed Feed)
    : UnicastPimMessage(Version, From, To)
{
    public override string Type => "register_stop";

    public override int Bytes => Header + EncodedGroup + EncodedUnicast;
}

internal sealed record JoinPrune(IpVersion Version, ImmutableArray<GroupSet> Groups) : PimMessage(Version)
{
    public override string Type => "join_prune";

    public override int Bytes => Header + EncodedUnicast + 4 + Groups.Sum(group => group.Bytes(Version));
}

/// <summary>What a Join/Prune says about one group.</summary>
internal sealed record GroupSet(IpAddress Group, List<JoinPruneEntry> Joins, List<JoinPruneEntry> Prunes)
{
    public int Bytes(IpVersion version) =>
        4 + ((1 + Joins.Count + Prunes.Count) * (4 + PimMessage.AddressBytes(version)));
}

/// <summary>One entry of a list of joins or prunes.</summary>
/// <param name="Feed">Null for all sources, (*,G).</param>
/// <param name="OnShared">Whether it is about the shared tree: (*,G) or (S,G,rpt), and not (S,G).</param>
/// <param name="Rp">The address that a (*,G) entry carries.</param>
internal readonly record struct JoinPruneEntry(Feed? Feed, bool OnShared, IpAddress Rp = default);
