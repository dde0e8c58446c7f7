using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.OpenFlow;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

public class DiscardTests
{
    /// <summary>After the Ethernet header, and the IP header with its router alert.</summary>
    private const int IgmpOffset = 38;

    private static readonly IpAddress News = Rig.Group(1);

    private readonly Rig rig = new(
        "s1-s2",
        """
        routers: []
        links: [{ at: "s2:2", vlans: [0] }]
        limits: { groups_per_port: 2, sources_per_group: 2, hosts_per_port: 1, reports_per_second: 100 }
        """);

    private readonly ModelHost box, other;

    public DiscardTests()
    {
        (box, other) = (rig.Host("s2"), rig.Host("s2"));
        rig.Start();
    }

    public static TheoryData<DiscardCause> CausesOfOnePacket =>
    [
        .. Enum.GetValues<DiscardCause>().Except(
            [DiscardCause.ReportLimit, DiscardCause.HostLimit, DiscardCause.NotAHostPort, DiscardCause.OutdatedProbe])
            .Except([DiscardCause.VlanLimit]),
    ];

    private (MacAddress, IpAddress) From => (box.Mac, box.Ip);

    private Dictionary<DiscardCause, long> Counted =>
        rig.Engine.Inspect.Counters().Discarded.Where(each => each.Value > 0).ToDictionary();

    [Theory]
    [MemberData(nameof(CausesOfOnePacket))]
    public void A_packet_that_is_not_acted_on_is_counted_once_and_named_for_its_host_alone(DiscardCause cause)
    {
        box.Send(FrameFor(cause));
        rig.Run();

        Assert.Equal(new() { [cause] = 1 }, Counted);
        foreach (var name in (string[])[$"{box.Mac}", $"{box.Port}"])
        {
            Assert.Contains($"{cause.InWords()} ({cause.Code()})", rig.Engine.Inspect.Why(name, News).Text);
        }

        Assert.DoesNotContain("discarded", rig.Why(other, News).Text);
    }

    [Fact]
    public void A_wrong_checksum_of_the_IP_header_is_named_too()
    {
        var frame = Report(RecordType.ToExclude, News);
        frame[EthernetFrame.HeaderSize + 10] ^= 1;

        // A real switch does not check it, and passes the packet up. The model's does.
        rig["s2"].Session!.SendPacketIn(default, new Match { InPort = box.Port.Number }, frame);
        rig.Run();

        Assert.Equal(new() { [DiscardCause.Checksum] = 1 }, Counted);
        Assert.Contains("(checksum)", rig.Why(box, News).Text);
    }

    [Fact]
    public void An_ordinary_visit_discards_nothing()
    {
        rig.Send(other, News);
        box.Join(News);
        rig.Run(300);
        box.Leave(News);
        rig.Run(5);

        Assert.Empty(Counted);
    }

    [Fact]
    public void The_last_fault_is_named_with_its_age_whatever_routine_packets_follow_and_whoever_is_served()
    {
        rig.Send(other, News);
        box.Join(News);
        box.Send(FrameFor(DiscardCause.Malformed));
        box.Send(FrameFor(DiscardCause.Checksum));
        box.Send(FrameFor(DiscardCause.LinkLocalGroup));
        rig.Run(7.9);

        var answer = rig.Why(box, News);
        Assert.Equal("served", answer.Code);
        Assert.EndsWith("from 10.0.0.1 at s2:2 came 7 s ago: its checksum was wrong (checksum).", answer.Text);
    }

    [Fact]
    public void Reports_from_ever_new_addresses_are_all_counted_and_only_the_last_are_kept()
    {
        static IpAddress Address(int number) => IpAddress.FromV4(0x0A09_0000 + (uint)number);
        for (var number = 1; number <= 150; number++)
        {
            box.Send(ReportFrames.OldReport((new((ulong)number), Address(number)), IgmpReport.Version2, News));
        }

        rig.Run();

        Assert.Equal(new() { [DiscardCause.HostLimit] = 95, [DiscardCause.ReportLimit] = 50 }, Counted);
        Assert.Contains("(report_limit)", rig.Engine.Inspect.Why($"{Address(150)}", News).Text);
        Assert.DoesNotContain("discarded", rig.Engine.Inspect.Why($"{Address(50)}", News).Text);
    }

    private static byte[] Altered(byte[] frame, int at, byte value, bool seal = true)
    {
        frame[IgmpOffset + at] = value;
        if (seal)
        {
            frame[IgmpOffset + 2] = frame[IgmpOffset + 3] = 0;
            InternetChecksum.Seal(frame.AsSpan(IgmpOffset), 2);
        }

        return frame;
    }

    private byte[] Report(RecordType type, IpAddress group, params IpAddress[] sources) =>
        ReportFrames.Report(From, new HostRecord(type, group, sources));

    private byte[] FrameFor(DiscardCause cause) => cause switch
    {
        DiscardCause.Malformed => Altered(Report(RecordType.ToExclude, News), at: 7, value: 2),
        DiscardCause.Checksum => Altered(Report(RecordType.ToExclude, News), at: 1, value: 1, seal: false),
        DiscardCause.UnknownType => ReportFrames.OldReport(From, 0x13, News),
        DiscardCause.InvalidRecord => Report((RecordType)9, News),
        DiscardCause.ForbiddenMode => Report(RecordType.ToExclude, IpAddress.Parse("232.1.1.1")),
        DiscardCause.GroupLimit => ReportFrames.Report(
            From, [.. Enumerable.Range(2, 5).Select(n => new HostRecord(RecordType.ToExclude, Rig.Group(n), []))]),
        DiscardCause.SourceLimit => Report(RecordType.Allow, News, box.Ip, other.Ip, IpAddress.Parse("10.0.0.9")),
        DiscardCause.BadProbe => new LldpProbe(1, 1, new byte[32]).Write(new byte[128], box.Mac).ToArray(),
        DiscardCause.LinkLocalGroup => Report(RecordType.ToExclude, IpAddress.Parse("224.0.0.251")),
        DiscardCause.NotAMember => ReportFrames.OldReport(From, IgmpReport.Leave, News),
        DiscardCause.IgnoredQuery =>
            IgmpQuery.Write(new byte[64], (box.Mac, IpAddress.Any), IpAddress.Any, default, 2, default).ToArray(),
        DiscardCause.ForbiddenVlan => EthernetFrame.Retagged(Report(RecordType.ToExclude, News), 7).ToArray(),
        DiscardCause.NotARouterPort => PimFrames.Frame(box, [0x20, 0, 0, 0]),
        DiscardCause.OtherPim => PimFrames.Frame(box, [0x25, 0, 0, 0]),
        DiscardCause.ForeignLldp =>
        [
            .. EthernetFrame.Write(new byte[60], LldpProbe.NearestBridge, box.Mac, EthernetFrame.Lldp, 0)[..14],
            .. Convert.FromHexString("02020741" + "04020731" + "06020078" + "0000"),
        ],
        _ => throw new ArgumentOutOfRangeException(nameof(cause)),
    };
}
