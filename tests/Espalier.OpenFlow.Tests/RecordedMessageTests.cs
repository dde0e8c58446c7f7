using System.Buffers;
using System.Text.Json.Nodes;
using Espalier.Fuzz;

namespace Espalier.OpenFlow.Tests;

/// <summary>Ryu's sample messages, against the values that Ryu recorded for them, and a capture.</summary>
public class RecordedMessageTests
{
    [SkippableTheory]
    [InlineData("4-4-ofp_packet_in")]
    [InlineData("4-59-ofp_packet_in")]
    [InlineData("libofproto-OFP13-packet_in")]
    public void A_packet_in_gives_its_port_cookie_and_frame(string name)
    {
        var (message, json) = Sample(name);
        Assert.True(PacketIn.TryRead(message, out var packet));
        Assert.Equal(Field(json, "in_port")?["value"]?.GetValue<uint>() ?? 0, packet.InPort);
        AssertFields(json, ("cookie", packet.Cookie), ("table_id", packet.Table), ("reason", (ulong)packet.Reason));
        Assert.Equal((string?)json["data"], Convert.ToBase64String(packet.Data));
    }

    [SkippableTheory]
    [InlineData("4-6-ofp_features_reply")]
    [InlineData("libofproto-OFP13-features_reply")]
    public void Features_give_the_datapath_id(string name)
    {
        var (message, json) = Sample(name);
        Assert.True(FeaturesReply.TryRead(message, out var read));
        AssertFields(json, ("datapath_id", read.DatapathId), ("n_tables", read.Tables));
        AssertFields(json, ("auxiliary_id", read.AuxiliaryId));
    }

    [SkippableTheory]
    [InlineData("4-10-ofp_hello")]
    [InlineData("libofproto-OFP13-hello")]
    public void A_hello_gives_its_versions(string name)
    {
        var (message, json) = Sample(name);
        Assert.True(Hello.TryRead(message, out var hello));
        var versions = Items(json, "elements").Single()["versions"]!.AsArray();
        Assert.Equal(versions.Sum(version => 1L << (int)version!), hello.Versions);
    }

    [SkippableTheory]
    [InlineData("4-15-ofp_error_msg", "code")]
    [InlineData("4-41-ofp_error_msg_experimenter", "exp_type")]
    [InlineData("libofproto-OFP13-error_msg", "code")]
    public void An_error_gives_its_type_and_code(string name, string code)
    {
        var (message, json) = Sample(name);
        Assert.True(ErrorMessage.TryRead(message, out var error));
        AssertFields(json, ("type", (ulong)error.Type), (code, error.Code));
    }

    [SkippableTheory]
    [InlineData("4-13-ofp_echo_request")]
    [InlineData("4-14-ofp_echo_reply")]
    public void An_echo_gives_its_data(string name)
    {
        var (message, json) = Sample(name);
        Assert.True(Echo.TryRead(message, out var echo));
        Assert.Equal((string?)json["data"], Convert.ToBase64String(echo.Data));
    }

    [SkippableTheory]
    [InlineData("4-39-ofp_port_status")]
    [InlineData("libofproto-OFP13-port_status")]
    public void A_port_status_gives_the_port(string name)
    {
        var (message, json) = Sample(name);
        Assert.True(PortStatus.TryRead(message, out var status));
        AssertFields(json, ("reason", (ulong)status.Reason));
        AssertPort(Unwrap(json["desc"]), status.Port);
    }

    [SkippableTheory]
    [InlineData("4-40-ofp_flow_removed")]
    [InlineData("libofproto-OFP13-flow_removed")]
    public void A_removed_flow_gives_its_match_and_counts(string name)
    {
        var (message, json) = Sample(name);
        Assert.True(FlowRemoved.TryRead(message, out var read));
        AssertFields(json, ("priority", read.Priority), ("table_id", read.Table), ("reason", (ulong)read.Reason));
        AssertFields(json, ("cookie", read.Cookie), ("packet_count", read.Packets), ("byte_count", read.Bytes));
        AssertMatch(json, read.Match);
    }

    [SkippableFact]
    public void A_role_reply_gives_the_generation()
    {
        var (message, json) = Sample("4-20-ofp_role_reply");
        Assert.True(RoleMessage.TryRead(message, out var role));
        AssertFields(json, ("role", (ulong)role.Role), ("generation_id", role.GenerationId));
    }

    [SkippableFact]
    public void Flows_are_read_back_and_unknown_instructions_are_flagged()
    {
        var flows = Parts<FlowStatistics>("4-12-ofp_flow_stats_reply", (reply, all) => reply.TryReadFlows(all));
        foreach (var (json, (entry, packets, bytes, age)) in flows)
        {
            AssertFields(json, ("priority", entry.Priority), ("table_id", entry.Table), ("cookie", entry.Cookie));
            AssertFields(json, ("packet_count", packets), ("byte_count", bytes));
            AssertFields(json, ("duration_sec", (ulong)age.TotalSeconds));
            AssertMatch(json, entry.Match);
        }

        Instructions[] plain = [Instructions.Drop, new() { Output = 0xFFFF_FFFA }, new() { GotoTable = 1 }];
        Assert.Equal(plain, flows.Take(3).Select(flow => flow.Read.Entry.Instructions));
        Assert.True(flows[3].Read.Entry.Instructions.IsForeign);
    }

    [SkippableFact]
    public void Ports_and_their_counters_are_read_back()
    {
        Parts<PortDescription>("4-54-ofp_port_desc_reply", (reply, all) => reply.TryReadPorts(all))
            .ForEach(port => AssertPort(port.Json, port.Read));
        var counters = Parts<PortStatistics>("4-30-ofp_port_stats_reply", (r, all) => r.TryReadPortStatistics(all));
        foreach (var (json, port) in counters)
        {
            AssertFields(json, ("port_no", port.Port), ("rx_bytes", port.ReceivedBytes));
            AssertFields(json, ("tx_bytes", port.TransmittedBytes), ("tx_packets", port.TransmittedPackets));
        }
    }

    [SkippableFact]
    public void Groups_and_meters_are_read_back()
    {
        var groups = Parts<GroupEntry>("4-34-ofp_group_desc_reply", (reply, all) => reply.TryReadGroups(all));
        var meters = Parts<MeterEntry>("4-48-ofp_meter_config_reply", (reply, all) => reply.TryReadMeters(all));
        var usage = Parts<MeterStatistics>("4-50-ofp_meter_stats_reply", (r, all) => r.TryReadMeterStatistics(all));
        var (message, json) = Sample("4-52-ofp_meter_features_reply");
        Assert.Equal(new GroupEntry(1, [2]), groups.Single().Read);
        Assert.Equal(new MeterEntry(100, 1000, 10, MeterUnit.Packets), meters.Single().Read);
        Assert.Equal(new MeterStatistics { Id = 100 }, usage.Single().Read);
        Assert.True(MultipartReply.TryRead(message, out var part));
        Assert.True(part.TryReadMeterFeatures(out var features) && features.Supports(MeterUnit.Kilobits));
        AssertFields(Items(json, "body").Single(), ("max_meter", features.MaxMeters));
    }

    [SkippableFact]
    public void Group_features_give_the_room_for_groups_of_type_all()
    {
        var (message, json) = Sample("4-32-ofp_group_features_reply");
        Assert.True(MultipartReply.TryRead(message, out var part));
        Assert.True(part.TryReadGroupFeatures(out var features));
        Assert.Equal(16_777_216u, features.MaxGroups);
        Assert.Contains($"{features.MaxGroups}", $"{json}");
    }

    [SkippableFact]
    public void Our_requests_are_the_same_bytes_as_the_samples()
    {
        AssertWrites("4-5-ofp_features_request", output => output.WriteFeaturesRequest(0));
        AssertWrites("4-17-ofp_barrier_request", output => output.WriteBarrier(0));
        AssertWrites("4-13-ofp_echo_request", output => output.WriteEchoRequest(0, "hoge"u8));
        AssertWrites("libofproto-OFP13-hello", output => output.WriteHello(0));
        AssertWrites("4-19-ofp_role_request", o => o.WriteRoleRequest(0, ControllerRole.Master, 17294086455919964160));
        AssertWrites("4-11-ofp_flow_stats_request", output => output.WriteFlowsRequest(0, table: 0));
        AssertWrites("4-29-ofp_port_stats_request", o => o.WriteMultipartRequest(0, MultipartType.PortStatistics));
        AssertWrites("4-47-ofp_meter_config_request", o => o.WriteMultipartRequest(0, MultipartType.Meters));
    }

    [SkippableFact]
    public void No_sample_makes_a_reader_throw_however_it_is_damaged()
    {
        var samples = Directory.GetFiles(TestData.Public("openflow13/ryu/packets")).Order().Select(File.ReadAllBytes);
        var random = new Random(1);
        Assert.NotEmpty(samples);
        Assert.All(samples.SelectMany(sample => Corpus.Damage(sample, random).Append(sample)), OpenFlowTarget.Read);
    }

    [SkippableFact]
    public void A_capture_is_cut_into_the_messages_that_Wireshark_finds()
    {
        var capture = TestData.Public("openflow13/of13_ericsson.pcapng");
        string[] fields = ["-Tfields", "-etcp.payload", "-eopenflow_v4.type", "-Eoccurrence=f"];
        var rows = Tool.Run("tshark", ["-nr", capture, .. fields])
            .Split('\n').Select(line => line.Split('\t')).Where(row => row is [not "", not ""]).ToList();
        Assert.NotEmpty(rows);
        foreach (var row in rows)
        {
            var messages = new MessageSequence(Convert.FromHexString(row[0]));
            Assert.True(messages.MoveNext());
            Assert.True(Header.TryRead(messages.Current, out var header));
            Assert.Equal(row[1], $"{(byte)header.Type}");
            MessageFraming.Check(header, messages.Current);
        }
    }

    private static (byte[] Message, JsonNode Json) Sample(string name) => (
        File.ReadAllBytes(TestData.Public($"openflow13/ryu/packets/{name}.packet")),
        Unwrap(JsonNode.Parse(File.ReadAllText(TestData.Public($"openflow13/ryu/json/{name}.packet.json")))));

    private static List<(JsonNode Json, T Read)> Parts<T>(string name, Func<MultipartReply, List<T>, bool> read)
    {
        var (message, json) = Sample(name);
        var records = new List<T>();
        Assert.True(MultipartReply.TryRead(message, out var reply) && read(reply, records));
        Assert.Equal(Items(json, "body").Count(), records.Count);
        return [.. Items(json, "body").Zip(records)];
    }

    // Ryu wraps each object in another, whose only key is the name of its class.
    private static JsonNode Unwrap(JsonNode? node) => node!.AsObject().Single().Value!;

    private static IEnumerable<JsonNode> Items(JsonNode json, string key) => json[key]!.AsArray().Select(Unwrap);

    private static JsonNode? Field(JsonNode json, string name) =>
        Items(Unwrap(json["match"]), "oxm_fields").FirstOrDefault(field => (string?)field["field"] == name);

    private static void AssertFields(JsonNode json, params (string Name, ulong Value)[] fields) =>
        Assert.Equal(fields.Select(field => (field.Name, (ulong)json[field.Name]!)), fields);

    private static void AssertMatch(JsonNode json, Match match)
    {
        Assert.Equal((uint?)Field(json, "in_port")?["value"], match.InPort);
        Assert.Equal((ushort?)Field(json, "eth_type")?["value"], match.EthType);
        Assert.Equal((string?)Field(json, "eth_dst")?["value"], match.EthDst is { } to ? FlowText.Mac(to) : null);
        Assert.Equal((string?)Field(json, "eth_src")?["value"], match.EthSrc is { } from ? FlowText.Mac(from) : null);
    }

    private static void AssertPort(JsonNode json, PortDescription port)
    {
        AssertFields(json, ("port_no", port.Number), ("curr_speed", (ulong)port.BitsPerSecond / 1000));
        Assert.Equal(((string?)json["name"], (string?)json["hw_addr"]), (port.Name, FlowText.Mac(port.Mac)));
        Assert.Equal((((int)json["config"]! | (int)json["state"]!) & 1) == 0, port.IsUp);
    }

    private static void AssertWrites(string name, Action<IBufferWriter<byte>> write)
    {
        var output = new ArrayBufferWriter<byte>();
        write(output);
        Assert.Equal(Sample(name).Message, output.WrittenSpan);
    }
}
