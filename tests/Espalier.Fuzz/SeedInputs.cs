using Espalier.Control.Packets;
using Espalier.Core;
using Espalier.OpenFlow;
using Espalier.Simulation;

namespace Espalier.Fuzz;

/// <summary>One well-formed input of each kind, for the fuzzer to start from.</summary>
internal static class SeedInputs
{
    private static readonly IpAddress Group = IpAddress.Parse("239.1.1.1");
    private static readonly (MacAddress Mac, IpAddress Ip) Host = (new(0x0200_0000_0001), IpAddress.Parse("10.0.0.1"));
    private static readonly IpAddress Group6 = IpAddress.Parse("ff15::1:1");
    private static readonly (MacAddress Mac, IpAddress Ip) Host6 = (Host.Mac, IpAddress.Parse("fe80::1"));

    public static List<byte[]> Frames() =>
    [
        .. Ipv4Frames(),
        .. Ipv6Frames(),
        EthernetFrame.Retagged(ReportFrames.OldReport(Host, IgmpReport.Version2, Group), 10).ToArray(),
        EthernetFrame.Retagged(ReportFrames.OldReport(Host6, IgmpReport.Version2, Group6), 4094).ToArray(),
    ];

    public static List<byte[]> Messages()
    {
        var model = new ModelNetwork().AddSwitch();
        var session = model.Connect();
        var match = new Match { InPort = 1, EthType = 0x800, IpProto = 17, Ipv4Dst = Group.V4, SourcePort = 5004 };
        var instructions = new Instructions { Meter = 1, Output = PortNumber.Controller, Group = 1, WriteMetadata = 1 };
        var flow = new FlowEntry(0, 1, match, instructions with { GotoTable = 1 }) { NotifyOnRemoval = true };
        var requests = new System.Buffers.ArrayBufferWriter<byte>();
        model.AddPort();
        requests.WriteHello(1);
        requests.WriteFeaturesRequest(2);
        requests.WriteEchoRequest(3, "data"u8);
        requests.WriteRoleRequest(4, ControllerRole.Master, 1);
        requests.WriteFlowAdd(5, flow);
        requests.WriteMeterMod(6, EntryCommand.Add, new MeterEntry(1, 1000, 100));
        requests.WriteGroupMod(7, EntryCommand.Add, new GroupEntry(1, [1, 2]));
        requests.WriteBundleControl(8, 1, BundleStep.Open);
        requests.WriteFlowAdd(9, flow);
        requests.WritePacketOut(10, 1, [PortNumber.Table], Frames()[0]);
        Array.ForEach(Enum.GetValues<MultipartType>(), type => requests.WriteMultipartRequest(11, type));
        requests.WriteFlowDelete(12, flow);
        session.Receive(requests.WrittenSpan);

        var messages = new List<byte[]>();
        foreach (var message in new MessageSequence(session.Output.WrittenSpan))
        {
            messages.Add(message.ToArray());
        }

        return messages;
    }

    private static List<byte[]> Ipv4Frames() =>
    [
        HostFrames.Udp(Host, (MacAddress.OfGroup(Group), Group)),
        ReportFrames.OldReport(Host, IgmpReport.Version2, Group),
        ReportFrames.Report(Host, new(RecordType.Allow, Group, [Host.Ip]), new(RecordType.ToExclude, Group, [])),
        IgmpQuery.Write(new byte[64], Host, Group, TimeSpan.FromSeconds(1), 2, TimeSpan.FromHours(1), [Host.Ip])
            .ToArray(),
        ArpPacket.Probe(Host.Mac, Host.Ip).Write(new byte[64]).ToArray(),
        new LldpProbe(1, 2, "payload"u8).Write(new byte[128], Host.Mac).ToArray(),

        // A Hello with a hold time and a priority, and a Register.
        Pim(Host, "20000000 0001 0002 0069 0013 0004 00000001"),
        Pim(Host, "21000000 00000000 4500001C"),

        // A Join/Prune: a (*,G) join, an (S,G) join with an attribute, and an (S,G,rpt) prune.
        Pim(Host, "23000000 01000A000002 0001 00D2 01000020EF010101 0002 0001"
            + " 010007200A000009 010104200A000001 40020001 010005200A000003"),
    ];

    private static List<byte[]> Ipv6Frames() =>
    [
        HostFrames.Udp(Host6, (MacAddress.OfGroup(Group6), Group6)),
        ReportFrames.OldReport(Host6, IgmpReport.Version2, Group6),
        ReportFrames.OldReport(Host6, IgmpReport.Leave, Group6),
        ReportFrames.Report(Host6, new(RecordType.Allow, Group6, [Host6.Ip]), new(RecordType.ToExclude, Group6, [])),
        IgmpQuery.Write(new byte[128], Host6, Group6, TimeSpan.FromMinutes(1), 2, TimeSpan.FromHours(1), [Host6.Ip])
            .ToArray(),
        NeighbourDiscovery.Solicit(Host6, IpAddress.Parse("fe80::2")),
        NeighbourDiscovery.Advertise(Host6, (new(0x0200_0000_0002), IpAddress.Parse("fe80::2"))),

        // An MLDv1 report behind hop-by-hop options, destination options, a routing header, a fragment header for
        // the whole packet, and an authentication header.
        Frame(
            Host6,
            Group6,
            IpPacket.Icmpv6,
            "83000000 00000000 FF150000000000000000000000010001",
            "3C00050200000100 2B00010400000000 2C00000000000000 3300000000000001 3A0100000000000100000001"),

        // A Hello, and a Join/Prune with an (S,G) join.
        Pim(Host6, "20000000 0001 0002 0069 0013 0004 00000001"),
        Pim(Host6, "23000000 0200FE800000000000000000000000000002 0001 00D2"
            + " 02000080FF150000000000000000000000010001 0001 0000 0200048020010DB8000000000000000000000001"),
    ];

    private static byte[] Pim((MacAddress Mac, IpAddress Ip) from, string hex) =>
        Frame(from, IpAddress.Parse(from.Ip.IsV4 ? "224.0.0.13" : "ff02::d"), IpPacket.Pim, hex);

    /// <param name="extensions">IPv6 extension headers, of which the first has the hop-by-hop options.</param>
    private static byte[] Frame(
        (MacAddress Mac, IpAddress Ip) from, IpAddress group, byte protocol, string hex, string extensions = "")
    {
        var message = Convert.FromHexString(hex.Replace(" ", ""));
        IpPacket.Seal(message, 2, from.Ip, group, protocol);
        byte[] payload = [.. Convert.FromHexString(extensions.Replace(" ", "")), .. message];
        var first = extensions == "" ? protocol : default;
        return IpPacket.Write(new byte[256], from, (MacAddress.OfGroup(group), group), first, payload).ToArray();
    }
}
