using Espalier.Control.Packets;
using Espalier.Fuzz;

namespace Espalier.Control.Tests;

/// <summary>MLD and neighbour discovery from real hosts and routers, read by us and by Wireshark.</summary>
public class Icmpv6CaptureTests
{
    private static readonly string[] Fields =
    [
        "ipv6.src", "ipv6.dst", "icmpv6.type", "icmpv6.mld.multicast_address", "icmpv6.mld.source_address",
        "icmpv6.mld.maximum_response_code", "icmpv6.mld.flag.qrv", "icmpv6.mld.qqi", "icmpv6.mldr.mar.record_type",
        "icmpv6.mldr.mar.multicast_address", "icmpv6.mldr.mar.nb_sources", "icmpv6.mldr.mar.source_address",
        "icmpv6.nd.ns.target_address", "icmpv6.nd.na.target_address",
    ];

    private static readonly Lazy<List<(byte[] Frame, Dictionary<string, string> Seen)>> Captured =
        new(() => PublicCaptures.Read(Fields).FindAll(row => row.Seen["icmpv6.type"] != ""));

    [SkippableFact]
    public void Every_message_is_found_behind_its_headers_and_only_MLD_is_taken_for_membership()
    {
        foreach (var (frame, seen) in Captured.Value)
        {
            var packet = PublicCaptures.Packet(frame);
            Assert.Equal((seen["ipv6.src"], seen["ipv6.dst"]), ($"{packet.Source}", $"{packet.Destination}"));
            Assert.Equal((IpPacket.Icmpv6, seen["icmpv6.type"]), (packet.Protocol, $"{packet.Payload[0]}"));
            Assert.True(packet.HasIntactPayload);
            Assert.Equal(seen["icmpv6.type"] is "130" or "131" or "132" or "143", packet.IsMembership);
        }

        Assert.Contains(Captured.Value, row => row.Seen["ipv6.src"] == "::");
    }

    [SkippableFact]
    public void A_query_gives_its_group_and_its_queriers_timers()
    {
        foreach (var (frame, seen) in Messages(IgmpQuery.MldType))
        {
            Assert.True(IgmpQuery.TryRead(PublicCaptures.Packet(frame), out var query));
            Assert.Equal(3, query.Version);
            Assert.Equal(seen["icmpv6.mld.multicast_address"], query.Group.IsUnspecified ? "::" : $"{query.Group}");
            Assert.Equal(seen["icmpv6.mld.source_address"], string.Join(',', query.Sources.ToArray()));
            Assert.Equal(seen["icmpv6.mld.maximum_response_code"], $"{query.MaxResponse.TotalMilliseconds}");
            Assert.Equal(seen["icmpv6.mld.flag.qrv"], $"{query.Robustness}");
            Assert.Equal(seen["icmpv6.mld.qqi"], $"{query.Interval.TotalSeconds}");
        }
    }

    [SkippableFact]
    public void Version_1_reports_are_read_as_records() => Assert.All(
        Messages(IgmpReport.MldVersion1),
        row => Assert.Equal(
            $"v2 IsExclude {row.Seen["icmpv6.mld.multicast_address"]} []", PacketTarget.ReadFrame(row.Frame)));

    [SkippableFact]
    public void Version_2_reports_give_each_record()
    {
        foreach (var (frame, seen) in Messages(IgmpReport.MldVersion2))
        {
            var sources = new Queue<string>(Values("source_address"));
            var expected = "v3";
            var records = Values("record_type").Zip(Values("multicast_address"), Values("nb_sources"));
            foreach (var (type, group, count) in records)
            {
                var list = string.Join(' ', Enumerable.Range(0, int.Parse(count)).Select(_ => sources.Dequeue()));
                expected += $" {Enum.Parse<RecordType>(type)} {group} [{list}]";
            }

            Assert.Equal(expected, PacketTarget.ReadFrame(frame));

            string[] Values(string field) => seen[$"icmpv6.mldr.mar.{field}"].Split(',');
        }
    }

    [SkippableTheory]
    [InlineData(NeighbourDiscovery.Solicitation, "icmpv6.nd.ns.target_address", "who has")]
    [InlineData(NeighbourDiscovery.Advertisement, "icmpv6.nd.na.target_address", "I have")]
    public void Neighbour_discovery_gives_its_target(byte type, string field, string words) => Assert.All(
        Messages(type),
        row => Assert.Equal($"{words} {row.Seen[field]}", PacketTarget.ReadNeighbourDiscovery(row.Frame)));

    private static List<(byte[] Frame, Dictionary<string, string> Seen)> Messages(byte type)
    {
        var rows = Captured.Value.FindAll(row => row.Seen["icmpv6.type"] == $"{type}");
        Assert.NotEmpty(rows);
        return rows;
    }
}
