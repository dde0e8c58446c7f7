using System.Buffers;
using System.Text.RegularExpressions;
using Espalier.OpenFlow.Codecs;

namespace Espalier.OpenFlow.Tests;

/// <summary>What we write, as Open vSwitch's own decoder reads it.</summary>
public class WriterTests
{
    private static readonly FlowEntry Flow = new(
        1,
        300,
        new Match
        {
            InPort = 3,
            Metadata = 5,
            EthDst = 0x0100_5E00_0000,
            EthDstMask = 0xFFFF_FF80_0000,
            EthSrc = 0x0200_0000_0001,
            EthType = 0x0800,
            IpProto = 17,
            Ipv4Src = 0x0A00_0001,
            Ipv4Dst = 0xEF01_0000,
            Ipv4DstMask = 0xFFFF_0000,
            SourcePort = 2,
            SourcePortMask = 6,
            DestinationPort = 5004,
        },
        new Instructions { Meter = 7, Output = PortNumber.Controller, Group = 9, WriteMetadata = 2, GotoTable = 4 })
    {
        Cookie = 0xABC,
        IdleTimeout = 10,
        HardTimeout = 20,
        NotifyOnRemoval = true,
    };

    private const string FlowsMatch = "priority=300,udp,metadata=0x5,in_port=3,dl_src=02:00:00:00:00:01,"
        + "dl_dst=01:00:5e:00:00:00/ff:ff:ff:80:00:00,nw_src=10.0.0.1,nw_dst=239.1.0.0/16,tp_src=0x2/0x6,tp_dst=5004";

    private static readonly UInt128 Ff15 = new(0xFF15_0000_0000_0000, 0);

    private static readonly (Match Match, VlanAction Vlan, string Text)[] TaggedFlows =
    [
        (new() { VlanId = 0 }, VlanAction.Between(0, 10),
            "vlan_tci=0x0000/0x1fff actions=push_vlan:0x8100,set_field:4106->vlan_vid,output:2"),
        (new() { VlanId = 0, VlanIdMask = 0xFFF }, VlanAction.Between(0, 0), "vlan_tci=0x0000/0x0fff actions=output:2"),
        (new() { VlanId = Match.VlanPresent | 10 }, VlanAction.Between(10, 4094),
            "dl_vlan=10 actions=set_field:8190->vlan_vid,output:2"),
        (new() { VlanId = Match.VlanPresent, VlanIdMask = Match.VlanPresent }, VlanAction.Between(10, 0),
            "vlan_tci=0x1000/0x1000 actions=pop_vlan,output:2"),
        (new() { EthType = 0x86DD, Ipv6Src = new(0x2001_0DB8_0000_0000, 1), Ipv6Dst = Ff15 + 1 }, default,
            "ipv6,ipv6_src=2001:db8::1,ipv6_dst=ff15::1 actions=output:2"),
        (new() { EthType = 0x86DD, Ipv6Dst = Ff15, Ipv6DstMask = UInt128.MaxValue << 112 }, default,
            "ipv6,ipv6_dst=ff15::/16 actions=output:2"),
        (new() { EthType = 0x86DD, IpProto = 58, Icmpv6Type = 143 }, default, "icmp6,icmp_type=143 actions=output:2"),
    ];

    private readonly ArrayBufferWriter<byte> output = new();

    public static TheoryData<int> TaggedFlowNumbers => [.. Enumerable.Range(0, TaggedFlows.Length)];

    [Fact]
    public void Flow_mods_carry_every_field()
    {
        output.WriteFlowAdd(1, Flow);
        output.WriteFlowDelete(2, Flow);
        output.WriteFlowDeleteByCookie(3, 0xA00, 0xF00);
        AssertParsed(
            $"OFPT_FLOW_MOD (xid=0x1): ADD table:1 {FlowsMatch} cookie:0xabc idle:10 hard:20 send_flow_rem "
            + "actions=meter:7,CONTROLLER:65535,group:9,write_metadata:0x2,goto_table:4",
            $"OFPT_FLOW_MOD (xid=0x2): DEL_STRICT table:1 {FlowsMatch} actions=drop",
            "OFPT_FLOW_MOD (xid=0x3): DEL table:255 priority=0 cookie:0xa00/0xf00 actions=drop");
    }

    [Fact]
    public void A_flow_as_text_means_the_same_to_ovs_ofctl()
    {
        var parsed = Tool.Run("ovs-ofctl", "-OOpenFlow13", "parse-flow", Flow.ToString());
        output.WriteFlowAdd(1, Flow);
        Assert.EndsWith(Parse().Split("ADD")[1], parsed.Trim());
    }

    [Theory]
    [MemberData(nameof(TaggedFlowNumbers))]
    public void Flows_with_vlans_or_ipv6_are_decoded_as_intended_and_mean_the_same_as_text(int number)
    {
        var (match, vlan, text) = TaggedFlows[number];
        var flow = new FlowEntry(1, 300, match, new Instructions { Vlan = vlan, Output = 2 });
        output.WriteFlowAdd(1, flow);

        AssertParsed($"OFPT_FLOW_MOD (xid=0x1): ADD table:1 priority=300,{text}");
        Assert.EndsWith(text, Tool.Run("ovs-ofctl", "-OOpenFlow13", "parse-flow", flow.ToString()).Trim());
    }

    [Theory]
    [MemberData(nameof(TaggedFlowNumbers))]
    public void Flows_with_vlans_or_ipv6_are_read_back_as_they_were_written(int number)
    {
        var (match, vlan, _) = TaggedFlows[number];
        var instructions = new Instructions { Meter = 7, Vlan = vlan, Group = 9 };
        output.WriteFlowAdd(1, new FlowEntry(1, 300, match, instructions));
        var afterFixedPart = output.WrittenSpan[48..];

        Assert.True(MatchCodec.TryRead(ref afterFixedPart, out var readMatch));
        Assert.True(InstructionCodec.TryRead(afterFixedPart, out var readInstructions));
        Assert.Equal((match, match.GetHashCode()), (readMatch, readMatch.GetHashCode()));
        Assert.Equal(instructions, readInstructions);
        Assert.Single(TaggedFlows, other => other.Match == match);
    }

    [Fact]
    public void Forks_are_decoded_as_clones_and_read_back_as_they_were_written()
    {
        var instructions = new Instructions { Forks = new TableRange(7, 2) };
        output.WriteFlowAdd(1, new FlowEntry(6, 300, default, instructions));
        var afterFixedPart = output.WrittenSpan[48..];

        Assert.Matches(@"actions=clone\([^ ]*resubmit\(,7\)\),clone\([^ ]*resubmit\(,8\)\)$", Parse());
        Assert.True(MatchCodec.TryRead(ref afterFixedPart, out _));
        Assert.True(InstructionCodec.TryRead(afterFixedPart, out var read));
        Assert.Equal(instructions, read);
    }

    [Fact]
    public void Each_bucket_of_a_group_changes_the_tag_in_its_own_way()
    {
        const string Buckets = "group_id=5,type=all,bucket=actions=pop_vlan,output:1,bucket=actions=output:2,"
            + "bucket=actions=set_field:4116->vlan_vid,output:3,"
            + "bucket=actions=push_vlan:0x8100,set_field:4126->vlan_vid,output:3,bucket=actions=output:4";
        var group = new GroupEntry(5,
        [
            new(1) { Vlan = new(VlanOperation.Pop) },
            2,
            new(3) { Vlan = new(VlanOperation.Set, 20) },
            new(3) { Vlan = new(VlanOperation.Push, 30) },
            4,
        ]);
        output.WriteGroupMod(1, EntryCommand.Add, group);

        AssertParsed($"OFPT_GROUP_MOD (xid=0x1): ADD {Buckets}");
        Assert.Equal(Buckets, group.ToString());
        Assert.True(GroupCodec.TryRead(output.WrittenSpan[8..], out var read));
        Assert.Equal(group, read);
        Assert.NotEqual(group with { Buckets = [.. group.Ports] }, read);
    }

    [Fact]
    public void Fast_failover_groups_chains_and_new_addresses_are_what_open_vswitch_reads()
    {
        GroupEntry[] groups =
        [
            new(7, [new(1) { WatchPort = 1 }, new(PortNumber.InPort) { WatchPort = 2, EthDst = 0x0745_5300_0001 }])
            {
                IsFastFailover = true,
            },
            new(8, [3, new(PortNumber.Any) { Group = 7 }]),
        ];
        foreach (var group in groups)
        {
            var start = output.WrittenCount;
            output.WriteGroupMod(1, EntryCommand.Add, group);
            Assert.True(GroupCodec.TryRead(output.WrittenSpan[(start + 8)..], out var read));
            Assert.Equal(group, read);
        }

        output.WriteFlowAdd(2, new FlowEntry(0, 1, default, new() { EthDst = 0x0100_5E01_0101, Group = 8 }));

        var parsed = Parse();
        Assert.Contains(
            "type=ff,bucket=watch_port:1,actions=output:1,"
            + "bucket=watch_port:2,actions=set_field:07:45:53:00:00:01->eth_dst,IN_PORT",
            parsed);
        Assert.Contains($"{groups[1]}", parsed);
        Assert.Contains("actions=set_field:01:00:5e:01:01:01->eth_dst,group:8", parsed);
    }

    [Fact]
    public void Groups_and_meters_are_added_changed_and_deleted()
    {
        output.WriteGroupMod(1, EntryCommand.Add, new GroupEntry(5, [1, 2]));
        output.WriteGroupMod(2, EntryCommand.Modify, new GroupEntry(5, []));
        output.WriteGroupMod(3, EntryCommand.Delete, new GroupEntry(5, [1]));
        output.WriteMeterMod(4, EntryCommand.Add, new MeterEntry(6, 4000, 500));
        output.WriteMeterMod(5, EntryCommand.Modify, new MeterEntry(6, 100, 10, MeterUnit.Packets));
        output.WriteMeterMod(6, EntryCommand.Delete, new MeterEntry { Id = 6 });
        AssertParsed(
            "OFPT_GROUP_MOD (xid=0x1): ADD group_id=5,type=all,bucket=actions=output:1,bucket=actions=output:2",
            "OFPT_GROUP_MOD (xid=0x2): MOD group_id=5,type=all",
            "OFPT_GROUP_MOD (xid=0x3): DEL group_id=5,type=all",
            "OFPT_METER_MOD (xid=0x4): ADD meter=6 kbps burst stats bands= type=drop rate=4000 burst_size=500",
            "OFPT_METER_MOD (xid=0x5): MOD meter=6 pktps burst stats bands= type=drop rate=100 burst_size=10",
            "OFPT_METER_MOD (xid=0x6): DEL meter=6 bands=");
    }

    [Fact]
    public void A_bundle_wraps_its_messages()
    {
        output.WriteBundleControl(1, 8, BundleStep.Open);
        output.WriteGroupMod(2, EntryCommand.Add, new GroupEntry(5, [1]), bundle: 8);
        output.WriteBundleControl(3, 8, BundleStep.Commit);
        AssertParsed(
            "ONFT_BUNDLE_CONTROL (xid=0x1): bundle_id=0x8 type=OPEN_REQUEST flags=atomic ordered",
            "ONFT_BUNDLE_ADD_MESSAGE (xid=0x2): bundle_id=0x8 flags=atomic ordered",
            "OFPT_GROUP_MOD (xid=0x2): ADD group_id=5,type=all,bucket=actions=output:1",
            "ONFT_BUNDLE_CONTROL (xid=0x3): bundle_id=0x8 type=COMMIT_REQUEST flags=atomic ordered");
    }

    [Fact]
    public void Requests_are_decoded_as_intended()
    {
        output.WriteHello(1);
        output.WriteSetConfig(2);
        output.WriteRoleRequest(3, ControllerRole.Master, 42);
        output.WritePacketOut(4, 7, [1, 2], []);
        output.WriteError(5, ErrorMessage.IncompatibleVersion, "no"u8);
        output.WriteBarrier(6);
        Array.ForEach(Enum.GetValues<MultipartType>(), type => output.WriteMultipartRequest(7, type));
        AssertParsed(
            "OFPT_HELLO (xid=0x1): version bitmap: 0x04",
            "OFPT_SET_CONFIG (xid=0x2): frags=normal miss_send_len=65535",
            "OFPT_ROLE_REQUEST (xid=0x3): role=primary generation_id=42",
            "OFPT_PACKET_OUT (xid=0x4): in_port=7 actions=output:1,output:2 data_len=0",
            "OFPT_ERROR (xid=0x5): OFPHFC_INCOMPATIBLE no",
            "OFPT_BARRIER_REQUEST (xid=0x6):",
            "OFPST_DESC request (xid=0x7):",
            "OFPST_FLOW request (xid=0x7):",
            "OFPST_AGGREGATE request (xid=0x7):",
            "OFPST_PORT request (xid=0x7): port_no=ANY",
            "OFPST_GROUP_DESC request (xid=0x7): group_id=ALL",
            "OFPST_GROUP_FEATURES request (xid=0x7):",
            "OFPST_METER request (xid=0x7): meter=all",
            "OFPST_METER_CONFIG request (xid=0x7): meter=all",
            "OFPST_METER_FEATURES request (xid=0x7):",
            "OFPST_PORT_DESC request (xid=0x7): port=ANY");
    }

    [Fact]
    public void A_group_too_large_for_a_message_is_refused_and_nothing_is_written()
    {
        var ports = Enumerable.Range(1, GroupEntry.MaxPorts).Select(port => new Bucket((uint)port)).ToImmutableArray();
        Assert.Throws<ArgumentException>(() => output.WriteGroupMod(1, EntryCommand.Add, new(1, ports.Add(0)), 1));
        Assert.Equal(0, output.WrittenCount);
        output.WriteGroupMod(1, EntryCommand.Add, new GroupEntry(1, ports), bundle: 1);
        Assert.EndsWith($"output:{GroupEntry.MaxPorts}", Parse());
    }

    private void AssertParsed(params string[] messages) => Assert.Equal(string.Join(' ', messages), Parse());

    private string Parse()
    {
        var file = Path.GetTempFileName();
        try
        {
            File.WriteAllBytes(file, output.WrittenSpan);
            return Regex.Replace(Tool.Run("ovs-ofctl", "ofp-parse", file).Replace(" (OF1.3)", ""), @"\s+", " ").Trim();
        }
        finally
        {
            File.Delete(file);
        }
    }
}
