using Espalier.Control.Bridging;
using Espalier.Control.Packets;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Planning.Unicast;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Pipeline;

/// <summary>The queues that a port should have, as a function of what the ledger holds on it.</summary>
internal static class PortQueues
{
    private const int LeastFramesInAKilobit = 2;
    private const int ControlPackets = 100;
    private const int LeastNewcomerPackets = 1000;
    private const int FullFrame = 1518;

    /// <summary>Enough for BFD every 10 ms, twice over.</summary>
    private static readonly Rate LeastProbes = new(128_000);

    /// <summary>LLDP, CFM, LACP, and BFD to the address that Open vSwitch gives it.</summary>
    private static readonly ImmutableArray<Selector> Probes = Select(
        Rank.Probes,
        [Matches.Lldp, new() { EthType = 0x8902 }, new() { EthType = 0x8809 }, new() { EthDst = 0x0023_2000_0001 }]);

    /// <summary>MLD is told by its hop-by-hop header, which hides its type.</summary>
    private static readonly ImmutableArray<Selector> Neighbours = Select(
        Rank.Neighbours,
        [
            .. Matches.ArpAndDhcp,
            .. Matches.NeighboursAndDhcpv6,
            .. Matches.Pim,
            new() { EthType = EthernetFrame.Ipv4, IpProto = IpPacket.Igmp },
            Matches.Multicast[1] with { IpProto = 0 },
        ]);

    /// <summary>
    /// A switch sends a group that is not link-local only for a stream that the controller has admitted.
    /// </summary>
    private static readonly ImmutableArray<Selector> Newcomers =
        [.. Matches.Multicast.Select(match => new Selector((int)Rank.Newcomers, match, KeepsOrder: true))];

    private static readonly ImmutableArray<Selector> Rest =
        [.. Select(Rank.LinkLocal, Matches.LinkLocal), new Selector((int)Rank.Rest, default)];

    private enum Rank
    {
        Probes,
        Stream,
        StreamOfAnySender,
        ReservedPort,
        ReservedProtocol,
        ReservedHosts,
        Detours,
        Neighbours,
        LinkLocal,
        Newcomers,
        Rest,
    }

    /// <summary>
    /// The rates add up to no more than the capacity. What can still be reserved is kept for newcomers, so a join is
    /// safe before its queue is there. Unreserved traffic is sure of little, and borrows all that is idle.
    /// </summary>
    public static ImmutableArray<QueuePlan> Of(Port port, Network network)
    {
        var link = port.Outward;
        var owners = network.Ledger.HoldersOf(link).GroupBy(holder => holder.Owner)
            .Select(holders => QueueOf(holders, port))
            .ToLookup(queue => queue.Rate > Rate.Zero);
        var capacity = network.Topology[link].Capacity;
        var left = Rate.Max(capacity - network.Ledger.Reserved(link), Rate.Zero);
        Rate Share(Rate wanted) => new(Math.Min(wanted.BitsPerSecond, left.BitsPerSecond / 4));
        var (probes, small) = (Share(Rate.Max(capacity * 0.005, LeastProbes)), Share(capacity * 0.01));
        var newcomers = new[] { network.Ledger.Unreserved(link), left - probes - small - small }.Min();
        var newcomerPackets = Math.Max(LeastNewcomerPackets, (int)(capacity.BytesPerSecond / 2 / FullFrame));
        return
        [
            new(QueueKind.Probes, probes, ControlPackets, Probes),
            new(QueueKind.Neighbours, small, ControlPackets, Neighbours),
            new(QueueKind.Newcomers, newcomers, newcomerPackets, Newcomers),
            new(QueueKind.Unreserved, small, null, [.. owners[false].SelectMany(queue => queue.Selectors), .. Rest]),
            .. owners[true].Where(queue => !queue.Selectors.IsEmpty),
        ];
    }

    /// <summary>A stream can have several holders on a link: one for each copy.</summary>
    private static QueuePlan QueueOf(IGrouping<object?, Holder> holders, Port port) => new(
        QueueKind.Reserved,
        new Rate(holders.Sum(holder => holder.Rate.BitsPerSecond)),
        PacketsIn(holders.Sum(BurstKilobitsOf)),
        [.. SelectorsOf(holders.Key, port)])
    {
        IsUrgent = holders.Any(holder => holder.IsBounded),
    };

    private static ImmutableArray<Selector> Select(Rank rank, IEnumerable<Match> matches) =>
        [.. matches.Select(match => new Selector((int)rank, match))];

    /// <summary>A buffer holds all that the meter lets through at once, however small the frames.</summary>
    private static int PacketsIn(long kilobits) => (int)Math.Min(kilobits * LeastFramesInAKilobit, int.MaxValue);

    private static long BurstKilobitsOf(Holder holder) =>
        (holder.Owner is MulticastStream stream ? StreamCompiler.PolicerOf(stream)?.BurstKilobits : null)
        ?? Meters.KilobitsIn(holder.Rate, holder.Burst);

    /// <summary>Detours that are never needed together share their room, and so all share one queue.</summary>
    private static IEnumerable<Selector> SelectorsOf(object? owner, Port port) => owner switch
    {
        MulticastStream stream => SelectorsOf(stream, port),
        Reservation { Allocation: { } allocation } reservation => SelectorsOf(reservation, allocation, port),
        DetourTable => Select(Rank.Detours, [Labels.Any]),
        _ => [],
    };

    private static IEnumerable<Selector> SelectorsOf(MulticastStream stream, Port port)
    {
        var (group, isForAny) = (stream.Key.Group, StreamCompiler.TransitOf(stream).IsForAnySender);
        var tags = port.Role != PortRole.Host ? [group.Vlan] : stream.InterfacesAt(port.Switch.Node)
            .Where(oif => oif.Port == port && oif.HoldsBandwidth)
            .Select(oif => oif.Output.TagIn(group.Vlan));
        return tags.Select(tag => new Selector(
            (int)(isForAny ? Rank.StreamOfAnySender : Rank.Stream),
            default(Match).Between(isForAny ? null : stream.Sender, group.Address).On(tag),
            KeepsOrder: !stream.HasBound));
    }

    /// <summary>
    /// Shares that have lost their path travel as ordinary traffic, and must not crowd into the queue.
    /// </summary>
    private static ImmutableArray<Selector> SelectorsOf(Reservation reservation, Allocation allocation, Port port)
    {
        var (flowspec, vlan) = (reservation.Flowspec, allocation.Ends.Vlan);
        VlanId tag = port.Role == PortRole.Host ? port.Vlans.TagOf(vlan) : vlan;
        return Select(
            flowspec.Port is not null ? Rank.ReservedPort
                : flowspec.Protocol is not null ? Rank.ReservedProtocol
                : Rank.ReservedHosts,
            flowspec.MatchesOf(Shares.All - allocation.Connection.Missing).Select(match => match.On(tag)));
    }
}
