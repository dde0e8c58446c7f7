using Espalier.Control.Packets;
using Espalier.Core;
using Espalier.Fuzz;
using Other = PacketDotNet;

namespace Espalier.Control.Tests;

/// <summary>What we write is read by PacketDotNet, and what it writes is read by us.</summary>
public class PacketTests
{
    private static readonly IpAddress Group = IpAddress.Parse("239.129.2.3");
    private static readonly (MacAddress Mac, IpAddress Ip) Host = (new(0x0200_0000_00AB), IpAddress.Parse("10.0.0.7"));

    [Fact]
    public void A_query_goes_to_its_group_with_a_router_alert_and_a_TTL_of_1()
    {
        var bytes = IgmpQuery.Write(
            new byte[100], Host, Group, TimeSpan.FromSeconds(1), 2, TimeSpan.FromSeconds(125), [Host.Ip]).ToArray();
        var frame = Parse(bytes);
        var ip = frame.Extract<Other.IPv4Packet>();
        var query = frame.Extract<Other.IgmpV3MembershipQueryPacket>();

        Assert.Equal("01005E010203", $"{frame.DestinationHardwareAddress}");
        Assert.Equal(("239.129.2.3", 1, true), ($"{ip.DestinationAddress}", ip.TimeToLive, ip.ValidChecksum));
        Assert.Equal([0x94, 4, 0, 0], ip.HeaderData[20..]);
        Assert.Equal(("239.129.2.3", 2), ($"{query.GroupAddress}", query.QueriersRobustnessVariable));
        Assert.Equal(["10.0.0.7"], query.SourceAddresses.Select(source => $"{source}"));
    }

    [Theory]
    [InlineData(0, 0.1)]
    [InlineData(12.7, 12.7)]
    [InlineData(12.8, 12.8)]
    [InlineData(13.5, 12.8)]
    [InlineData(3174.4, 3174.4)]
    [InlineData(86_400, 3174.4)]
    public void A_response_time_is_rounded_down_to_one_that_a_query_can_carry(double asked, double carried)
    {
        var time = TimeSpan.FromMilliseconds(Math.Round(asked * 1000));
        var frame = IgmpQuery.Write(new byte[64], Host, IpAddress.Any, time, 2, time);

        Assert.True(IpPacket.TryRead(frame[EthernetFrame.HeaderSize..], out var packet));
        Assert.True(IgmpQuery.TryRead(packet, out var query));
        Assert.Equal(carried, query.MaxResponse.TotalSeconds, precision: 3);
    }

    [Fact]
    public void A_report_has_the_same_records_for_both_readers()
    {
        var bytes = ReportFrames.Report(
            Host, new(RecordType.Allow, Group, [Host.Ip]), new(RecordType.ToExclude, Group, []));
        var records = Parse(bytes).Extract<Other.IgmpV3MembershipReportPacket>().GroupRecords;

        Assert.Equal(
            [(5, "239.129.2.3", 1), (4, "239.129.2.3", 0)],
            records.Select(each => ((int)each.RecordType, $"{each.MulticastAddress}", (int)each.NumberOfSources)));
        Assert.Equal("v3 Allow 239.129.2.3 [10.0.0.7] ToExclude 239.129.2.3 []", PacketTarget.ReadFrame(bytes));
    }

    [Fact]
    public void A_report_is_read_behind_a_VLAN_tag()
    {
        var plain = ReportFrames.OldReport(Host, IgmpReport.Version2, Group);
        byte[] tagged = [.. plain[..12], 0x81, 0, 0, 5, .. plain[12..]];
        Assert.Equal("v2 IsExclude 239.129.2.3 []", PacketTarget.ReadFrame(tagged));
    }

    [Fact]
    public void A_report_with_any_bit_of_its_packet_changed_is_refused()
    {
        var whole = ReportFrames.Report(Host, new HostRecord(RecordType.Allow, Group, [Host.Ip, Host.Ip]));
        for (var bit = EthernetFrame.HeaderSize * 8; bit < whole.Length * 8; bit++)
        {
            byte[] damaged = [.. whole];
            damaged[bit / 8] ^= (byte)(1 << (bit % 8));
            Assert.Empty(PacketTarget.ReadFrame(damaged));
        }
    }

    [Fact]
    public void ARP_is_written_and_read_in_agreement_with_PacketDotNet()
    {
        var ours = Parse(ArpPacket.Probe(Host.Mac, Host.Ip).Write(new byte[64]).ToArray()).Extract<Other.ArpPacket>();
        var theirs = new Other.ArpPacket(
            Other.ArpOperation.Response,
            ours.SenderHardwareAddress,
            ours.SenderProtocolAddress,
            ours.SenderHardwareAddress,
            ours.TargetProtocolAddress);

        Assert.Equal(Other.ArpOperation.Request, ours.Operation);
        Assert.True(ArpPacket.TryRead(theirs.Bytes, out var reply));
        Assert.Equal(new ArpPacket(false, Host.Mac, Host.Ip, Host.Mac, IpAddress.Any), reply);
    }

    [Fact]
    public void A_probe_is_standard_LLDP_and_comes_back_whole()
    {
        var bytes = new LldpProbe(ulong.MaxValue - 1, 4_000_000_000, "seal"u8).Write(new byte[128], Host.Mac).ToArray();

        Assert.Equal(
            [1, 2, 3, 127, 0], Parse(bytes).Extract<Other.LldpPacket>().TlvCollection.Select(tlv => (int)tlv.Type));
        Assert.True(LldpProbe.TryRead(bytes.AsSpan(EthernetFrame.HeaderSize), out var probe));
        Assert.Equal((ulong.MaxValue - 1, 4_000_000_000), (probe.DatapathId, probe.Port));
        Assert.Equal("seal"u8, probe.Payload);
    }

    [Fact]
    public void Nothing_that_fuzzing_kept_makes_a_reader_throw_however_it_is_damaged()
    {
        var kept = Corpus.Read(TestData.InRepository("tests/Espalier.Fuzz/corpus/packets.hex"));
        var random = new Random(1);

        Assert.NotEmpty(kept);
        Assert.All(kept.SelectMany(frame => Corpus.Damage(frame, random).Append(frame)), PacketTarget.Read);
    }

    private static Other.EthernetPacket Parse(byte[] frame) =>
        (Other.EthernetPacket)Other.Packet.ParsePacket(Other.LinkLayers.Ethernet, frame);
}
