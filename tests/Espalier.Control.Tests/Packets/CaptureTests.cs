using Espalier.Control.Packets;
using Espalier.Fuzz;

namespace Espalier.Control.Tests;

/// <summary>Frames from real equipment, read by us and by Wireshark.</summary>
public class CaptureTests
{
    private static readonly string[] Fields =
    [
        "igmp.version", "igmp.type", "ip.checksum.status", "igmp.maddr", "igmp.saddr", "igmp.record_type",
        "igmp.num_src", "igmp.max_resp", "lldp.time_to_live", "pim.version",
    ];

    private static readonly Lazy<List<(byte[] Frame, Dictionary<string, string> Seen)>> Captured =
        new(() => PublicCaptures.Read(Fields));

    [SkippableFact]
    public void Queries_of_every_version_are_read_as_Wireshark_reads_them()
    {
        HashSet<int> versions = [];
        foreach (var (frame, seen) in Igmp("0x11"))
        {
            Assert.True(IgmpQuery.TryRead(PublicCaptures.Packet(frame), out var query));
            Assert.Equal(seen["igmp.version"], $"{query.Version}");
            Assert.Equal(seen["igmp.maddr"], $"{query.Group}");
            Assert.Equal(seen["igmp.saddr"], string.Join(',', query.Sources.ToArray()));
            Assert.Equal(query.Version == 1 ? "100" : seen["igmp.max_resp"], $"{query.MaxResponse.TotalSeconds * 10}");
            versions.Add(query.Version);
        }

        Assert.Equal([1, 2, 3], versions.Order());
    }

    [SkippableTheory]
    [InlineData("0x12", "v1 IsExclude")]
    [InlineData("0x16", "v2 IsExclude")]
    [InlineData("0x17", "v2 ToInclude")]
    public void Older_reports_and_leaves_are_read_as_records(string type, string record)
    {
        Assert.NotEmpty(Igmp(type));
        Assert.All(
            Igmp(type),
            row => Assert.Equal($"{record} {row.Seen["igmp.maddr"]} []", PacketTarget.ReadFrame(row.Frame)));
    }

    [SkippableFact]
    public void Version_3_reports_give_each_record_that_names_a_group()
    {
        Assert.NotEmpty(Igmp("0x22"));
        foreach (var (frame, seen) in Igmp("0x22"))
        {
            var sources = new Queue<string>(seen["igmp.saddr"].Split(','));
            var expected = "v3";
            var records = seen["igmp.record_type"].Split(',')
                .Zip(seen["igmp.maddr"].Split(','), seen["igmp.num_src"].Split(','));
            foreach (var (type, group, count) in records)
            {
                var list = string.Join(' ', Enumerable.Range(0, int.Parse(count)).Select(_ => sources.Dequeue()));
                var text = $" {Enum.Parse<RecordType>(type)} {group} [{list}]";
                expected += Core.IpAddress.Parse(group).IsMulticast ? text : "";
            }

            Assert.Equal(expected, PacketTarget.ReadFrame(frame));
        }
    }

    [SkippableFact]
    public void Other_equipments_LLDP_is_read_and_is_never_taken_for_a_probe()
    {
        var rows = Captured.Value.FindAll(row => row.Seen["lldp.time_to_live"] != "");
        Assert.NotEmpty(rows);
        foreach (var (bytes, seen) in rows)
        {
            Assert.True(EthernetFrame.TryRead(bytes, out var frame));
            Assert.True(LldpPacket.TryRead(frame.Payload, out var packet));
            Assert.Equal(seen["lldp.time_to_live"], $"{packet.SecondsToLive}");
            Assert.False(LldpProbe.TryRead(frame.Payload, out _));
        }
    }

    [SkippableFact]
    public void PIM_is_not_taken_for_IGMP_even_under_its_protocol_number()
    {
        var rows = Captured.Value.FindAll(row => row.Seen["pim.version"] != "");
        Assert.Contains(rows, row => row.Seen["pim.version"] == "1");
        Assert.All(rows, row => Assert.Empty(PacketTarget.ReadFrame(row.Frame)));
    }

    [SkippableFact]
    public void No_captured_frame_makes_a_reader_throw_however_it_is_damaged()
    {
        var random = new Random(1);
        Assert.All(Captured.Value.SelectMany(row => Corpus.Damage(row.Frame, random)), PacketTarget.Read);
    }

    // Frames captured at their sender can lack the checksum that its card adds later.
    private static List<(byte[] Frame, Dictionary<string, string> Seen)> Igmp(string type) =>
        Captured.Value.FindAll(row => row.Seen["igmp.type"] == type && row.Seen["ip.checksum.status"] == "1");
}
