using System.Text;

namespace Espalier.Cli.Tests;

public sealed class CheckTests : IDisposable
{
    private readonly ScratchFolder folder = new();

    public static TheoryData<string> Examples { get; } =
        [.. Directory.GetFiles(TestData.InRepository("examples")).Select(path => Path.GetFileName(path))];

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task A_topology_in_full_has_what_the_lab_builds_a_network_from()
    {
        var path = folder.Write("net.gml", """
            graph [ node [ id 7 label "Bern" ] node [ id 8 ] edge [ source 7 target 8 delay 2.5 capacity 20 cost 3 ] ]
            """);
        var result = await CommandOutput.Espalier("check", path, "--json", "--full");

        Assert.Equal(
            """
            {"kind":"topology","nodes":2,"links":1,"parts":1,"node_list":[
            {"id":"7","label":"Bern","attributes":{"id":"7","label":"Bern"}},
            {"id":"8","label":"8","attributes":{"id":"8"}}],
            "link_list":[{"from":"7","to":"8","capacity_mbps":20,"delay_ms":2.5,"cost":3,"assumed":[]}],
            "warnings":[]}
            """.Replace("\n", ""),
            System.Text.Json.JsonSerializer.Serialize(result.Json));
    }

    [Theory]
    [InlineData("tv.yaml", "channels: [{ name: Red, group: 239.1.1.1 }, { group: 239.1.1.2, diverse_from: Rde }]")]
    [InlineData("tv.csv", "name,group,diverse_from\nRed,239.1.1.1,\nBlue,239.1.1.2,Rde\n")]
    public async Task A_pair_whose_other_channel_is_not_in_the_file_gets_a_warning(string name, string text)
    {
        var result = await CommandOutput.Espalier("check", folder.Write(name, text));

        Assert.Equal(ExitCode.Done, result.Code);
        Assert.Contains("is to be diverse from 'Rde', which is no channel's name or group", result.Error);
    }

    [Fact]
    public async Task A_playlist_counts_distinct_groups_and_warns_on_standard_error()
    {
        var path = folder.Write(
            "tv.m3u", "A,rtp://10.0.0.1@232.1.1.1:1\nB,rtp://10.0.0.2@232.1.1.1:1\nC,rtp://232.1:1");
        var result = await CommandOutput.Espalier("check", path, "--json");

        Assert.Equal((1, 1), (result.Number("channels"), result.Number("skipped")));
        Assert.StartsWith($"warning: {path}:3: skipped 'C'", result.Error);
    }

    [Fact]
    public async Task A_configuration_in_full_shows_bursts_packet_sizes_and_service_groups()
    {
        var path = folder.Write("tv.yaml", """
            service_groups: { groups: [239.255.255.250, 224.0.1.129], rate: 1Mbps }
            channels:
              - { name: News, group: 239.1.1.1, rate: 6Mbps, burst: 500ms, packet_size: 188 }
              - { name: Sport, group: 239.1.1.2, rate: 8Mbps }
            """);
        var json = (await CommandOutput.Espalier("check", path, "--full", "--json")).Json;
        var news = json.GetProperty("channel_list")[0];

        Assert.EndsWith(
            """
            ; 2 service groups at up to 1 Mbit/s from each sender

            Group      Source  Rate      Burst   Packet size  Bound  Priority  Name
            239.1.1.1  any     6 Mbit/s  500 ms  188 B        none   0         News
            239.1.1.2  any     8 Mbit/s  1.25 s  auto         none   0         Sport

            Service groups: 239.255.255.250, 224.0.1.129

            """,
            (await CommandOutput.Espalier("check", path, "--full")).Output);
        Assert.Equal("500 188", $"{news.GetProperty("burst_ms")} {news.GetProperty("packet_size")}");
        Assert.Equal("224.0.1.129", json.GetProperty("service_group_list")[1].GetString());
    }

    [Theory]
    [InlineData("[{ at: s1-eth5 }, { at: s2:1 }]", "2 router ports, and no other is learnt", "s1-eth5", "s2:1")]
    [InlineData("[]", "no router ports, and none is learnt")]
    public async Task A_configuration_says_which_router_ports_it_pins(string list, string words, params string[] ports)
    {
        var path = folder.Write("tv.yaml", $"routers: {list}");
        var text = (await CommandOutput.Espalier("check", path, "--full")).Output;
        var json = await CommandOutput.Espalier("check", path, "--full", "--json");

        Assert.Contains($"; {words};", text);
        Assert.Equal(ports.Length > 0, text.Contains($"\nRouter ports: {string.Join(", ", ports)}\n"));
        Assert.Equal(ports.Length, json.Number("routers"));
        Assert.Equal(ports, json.Strings("router_list"));
    }

    [Fact]
    public async Task A_name_in_a_named_code_page_is_shown_with_control_characters_escaped()
    {
        var path = folder.Write("tv.m3u", Encoding.Latin1.GetBytes("\u001b[2J\u00e8T1,rtp://239.1.1.1:1"));

        Assert.Contains(
            "\\u001b[2JčT1", (await CommandOutput.Espalier("check", path, "--full", "--encoding", "cp1250")).Output);
    }

    [Fact]
    public async Task Each_error_has_a_line_of_its_own()
    {
        var path = folder.Write("tv.yaml", "headroom: 10\nlinger: soon");
        var lines = (await CommandOutput.Espalier("check", path, "--json")).ErrorMessage.TrimEnd().Split('\n');

        Assert.Equal([$"error: {path}:1", $"error: {path}:2"], lines.Select(line => line[..(path.Length + 9)]));
    }

    [Theory]
    [MemberData(nameof(Examples))]
    public async Task An_example_is_valid_and_a_scenario_among_them_runs(string name)
    {
        var path = TestData.InRepository($"examples/{name}");
        var result = await CommandOutput.Espalier("check", path, "--json");

        Assert.Equal("", result.Error);

        // One trial of calls takes too long, so CallExperimentTests runs those scenarios on a smaller network.
        if (result.Json.GetProperty("kind").GetString() == "scenario" && !File.ReadLines(path).Contains("kind: calls"))
        {
            var results = await CommandOutput.Espalier(
                "simulate", path, "--out", folder.PathOf("out"), "--trials", "1", "--json");
            Assert.NotEmpty(results.Strings("results"));
        }
    }

    [Fact]
    public async Task Every_scenario_in_the_manual_is_valid()
    {
        File.Copy(TestData.InRepository("examples/europe.csv"), folder.PathOf("europe.csv"));
        foreach (var block in Manual.Blocks("research/simulator.md", "yaml"))
        {
            var result = await CommandOutput.Espalier("check", folder.Write("manual.yaml", block), "--json");
            Assert.Equal("scenario", result.Json.GetProperty("kind").GetString());
        }
    }
}
