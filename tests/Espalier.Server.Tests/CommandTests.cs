using System.Net;
using System.Net.Sockets;
using System.Text.Json.Nodes;

namespace Espalier.Server.Tests;

public sealed class CommandTests
{
    private const string Configuration = """
        links:
          - { between: [s1, s2], delay: 2ms }
          - { between: [s2, s3], delay: 3ms, capacity: 10Mbps }
        channels:
          - { name: News, group: 239.1.1.1, rate: 6Mbps }
          - { name: Sport, group: 239.1.1.2, rate: 6Mbps }
          - { name: Live, group: 239.1.1.3, rate: 1Mbps, max_delay: 4ms }
          - { name: Radio, group: 239.1.1.4, rate: 100kbps }
        """;

    [Fact]
    public async Task The_reports_show_the_network_in_words_and_as_json()
    {
        await using var controller = await TestController.StartAsync(Configuration);
        await using var network = new TestNetwork("1-2 2-3");
        await network.ServeAsync(controller);
        network.Send(1, "239.1.1.1");
        network.Join(2, "239.1.1.1");
        network.Join(3, "239.1.1.1");
        network.Join(3, "239.1.1.2");
        await controller.UntilViewersAsync(2, waiting: 1);
        await Until(async () => !(await controller.CommandAsync("tree News")).Contains("not policed"));

        Assert.Equal(
            """
            News (239.1.1.1) from 10.0.0.1, by guided: 6.6 Mbit/s reserved, policed
            s1
            └─ s2
               ├─ 10.0.0.2 on port 1: 2 ms
               └─ s3
                  └─ 10.0.0.3 on port 1: 5 ms

            """,
            await controller.CommandAsync("tree News"));
        Assert.Equal(
            """
            GROUP      CHANNEL  HOST      PORT  DELAY  STATE
            239.1.1.2  Sport    10.0.0.3  s3:1  -      waits: no sender yet

            """,
            await controller.CommandAsync("viewers --waiting"));
        Assert.Contains("2 served, 1 waiting", await controller.CommandAsync("status"));
        Assert.Matches(
            @"s2:3 +s3:2 +up +6.6 Mbit/s +2.4 Mbit/s +10 Mbit/s \(configured\)",
            await controller.CommandAsync("links"));
        Assert.Matches(@"239.1.1.1 +News +6 Mbit/s .* 10.0.0.1 +2 +0", await controller.CommandAsync("channels"));
        Assert.Equal("No reservations.\n", await controller.CommandAsync("reservations"));
        Assert.Equal(3, await Listed("switches", "switches"));
        Assert.Equal(10, await Listed("links", "links"));
        Assert.Equal(4, await Listed("channels", "channels"));
        Assert.Equal(2, await Listed("viewers News", "viewers"));
        Assert.Equal(1, await Listed("tree News", "trees"));

        async Task<int> Listed(string line, string list) =>
            JsonNode.Parse(await controller.CommandAsync($"{line} --json"))![list]!.AsArray().Count;
    }

    [Fact]
    public async Task A_links_message_has_the_buffer_that_it_needs_and_the_longest_wait()
    {
        await using var controller = await TestController.StartAsync();
        await using var network = new TestNetwork("1-2");
        await network.ServeAsync(controller);
        var link = await controller.Host.Service<EngineLoop>().QueryAsync(engine => engine.Inspect.Links().First());

        var message =
            (link with { BufferBytes = 343_750, LongestWait = TimeSpan.FromSeconds(0.25) }).ToMessages().First();

        Assert.Equal((343_750, 250), (message.BufferBytes, message.LongestWaitMs));
        Assert.Matches("COST +QUEUES +BUFFER +LONGEST WAIT\n", await controller.CommandAsync("links"));
    }

    [Fact]
    public async Task Why_gives_each_cause_that_is_set_up()
    {
        await using var controller = await TestController.StartAsync(Configuration);
        await using var network = new TestNetwork("1-2 2-3");
        await network.ServeAsync(controller);
        async Task Answers(string group, string code, string words)
        {
            await Until(
                async () => (await controller.Api.WhyAsync(new() { Host = "10.0.0.3", Group = group })).Code == code,
                code);
            Assert.Matches(words, await controller.CommandAsync($"why 10.0.0.3 {group}"));
        }

        await Answers("News", "no_report", "No report");
        Array.ForEach(
            ["239.1.1.1", "239.1.1.2", "239.1.1.3", "239.1.1.4", "239.9.9.9"], group => network.Join(3, group));
        await Answers("News", "no_sender", "no sender yet");
        await Answers("239.9.9.9", "not_in_lineup", "not in the line-up");
        network.Send(1, "239.1.1.1");
        await Answers("News", "served", "s1.*s2.*s3");
        network.Send(1, "239.1.1.2");
        await Answers("Sport", "bandwidth", "4.2 Mbit/s short.*News");
        network.Send(1, "239.1.1.3");
        await Answers("Live", "delay", "5 ms.*4 ms");
        network.Send(1, "239.1.1.4", kilobits: 4000);
        await Answers("Radio", "over_rate", "over its rate");
    }

    [Fact]
    public async Task Why_shows_the_path_that_an_algorithm_missed()
    {
        await using var controller = await TestController.StartAsync("""
            algorithm: spr
            links: [{ between: [s1, s3], capacity: 1Mbps, delay: 1ms }, { between: [s1, s2], delay: 9ms }]
            channels: [{ group: 239.1.1.1, rate: 6Mbps }]
            """);
        await using var network = new TestNetwork("1-2 2-3 1-3");
        await network.ServeAsync(controller);
        network.Send(1, "239.1.1.1");
        network.Join(3, "239.1.1.1");

        await Until(async () => (await controller.CommandAsync("why 10.0.0.3 239.1.1.1")).Contains("spr missed it"));
        var answer = JsonNode.Parse(await controller.CommandAsync("why 10.0.0.3 239.1.1.1 --json"))!;
        Assert.Equal(["s2", "s3"], answer["path"]!.AsArray().Select(hop => (string?)hop!["to"]));
    }

    [Fact]
    public async Task Changes_say_what_they_did_and_warn_when_they_open_or_close_the_line_up()
    {
        await using var controller = await TestController.StartAsync();
        await using var network = new TestNetwork("1-2");
        await network.ServeAsync(controller);

        var set = await controller.TryAsync("channel set 239.1.1.1 --name News --rate 6M --max-delay 30ms");
        Assert.Equal("Set News (239.1.1.1): 6 Mbit/s, within 30 ms, priority 0.\n", set.Output);
        Assert.Contains("groups outside it are refused", set.Error);
        Assert.Equal(
            "Set News (239.1.1.1): 6 Mbit/s, priority 5.\n",
            await controller.CommandAsync("channel set News --priority 5 --max-delay none"));
        Assert.Equal("s2:1 waits for News: no sender yet.\n", await controller.CommandAsync("join s2:1 News"));
        Assert.Equal("s2:1 has left News.\n", await controller.CommandAsync("leave s2:1 News"));
        Assert.Contains("every group is forwarded", (await controller.TryAsync("channel remove News")).Error);
        Assert.Equal(
            (2, "", "error: No channel is called 'News'.\n"), await controller.TryAsync("channel remove News"));
    }

    [Fact]
    public async Task Reserve_exits_with_3_when_it_is_refused_and_with_2_for_a_host_that_is_not_there()
    {
        await using var controller = await TestController.StartAsync();
        await using var network = new TestNetwork("1-2 2-4 1-3 3-4");
        await network.ServeAsync(controller);

        Assert.Matches(
            "(?s)over 2 paths.*source ports",
            await controller.CommandAsync("reserve 10.0.0.1 10.0.0.4 --rate 24M --id a"));
        Assert.Matches("a +10.0.0.1 +10.0.0.4 +24 Mbit/s .* placed", await controller.CommandAsync("reservations"));
        Assert.Equal(3, (await controller.TryAsync("reserve 10.0.0.1 10.0.0.2 --rate 24M")).Code);
        Assert.Equal(2, (await controller.TryAsync("reserve 10.0.0.1 10.0.0.99 --rate 1M")).Code);
        Assert.Equal("Released a.\n", await controller.CommandAsync("release a"));
    }

    [Fact]
    public async Task A_command_says_in_one_line_that_no_controller_answers()
    {
        using var closed = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        closed.Bind(new IPEndPoint(IPAddress.Loopback, 0));

        var (code, output, error) =
            await TestController.EspalierAsync("status", "--json", "--grpc", $"{closed.LocalEndPoint}");

        Assert.Equal((1, ""), (code, output));
        Assert.Matches($"^error: No controller answers. {closed.LocalEndPoint}: .*espalier run.*\n$", error);
    }
}
