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

    public static List<byte[]> Frames() =>
    [
        HostFrames.Udp(Host, (MacAddress.OfGroup(Group), Group)),
        ReportFrames.OldReport(Host, IgmpReport.Version2, Group),
        ReportFrames.Report(Host, new(RecordType.Allow, Group, [Host.Ip]), new(RecordType.ToExclude, Group, [])),
        IgmpQuery.Write(new byte[64], Host, Group, TimeSpan.FromSeconds(1), 2, TimeSpan.FromHours(1), [Host.Ip])
            .ToArray(),
        ArpPacket.Probe(Host.Mac, Host.Ip).Write(new byte[64]).ToArray(),
        new LldpProbe(1, 2, "payload"u8).Write(new byte[128], Host.Mac).ToArray(),

        // A Hello with a hold time and a priority, and a Register.
        Pim("20000000 0001 0002 0069 0013 0004 00000001"),
        Pim("21000000 00000000 4500001C"),

        // A Join/Prune: a (*,G) join, an (S,G) join with an attribute, and an (S,G,rpt) prune.
        Pim("23000000 01000A000002 0001 00D2 01000020EF010101 0002 0001"
            + " 010007200A000009 010104200A000001 40020001 010005200A000003"),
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

    private static byte[] Pim(string hex)
    {
        var message = Convert.FromHexString(hex.Replace(" ", ""));
        var routers = IpAddress.Parse("224.0.0.13");
        InternetChecksum.Seal(message, 2);
        return IpPacket.Write(new byte[128], Host, (MacAddress.OfGroup(routers), routers), IpPacket.Pim, message)
            .ToArray();
    }
}
