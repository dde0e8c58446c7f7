using System.Text.RegularExpressions;
using Espalier.Core;
using Espalier.Routing;
using Espalier.Settings;

namespace Espalier.Formats.Tests;

public sealed class ConfigurationTests : IDisposable
{
    private readonly ScratchFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("")]
    [InlineData("# Nothing yet\n---\n")]
    [InlineData("channels:\nlinks: []\nigmp:\n")]
    public void An_empty_file_gives_the_defaults(string text) => Assert.Equal(new Configuration(), Read(text));

    [Fact]
    public void Links_channels_and_reservations_are_read()
    {
        var read = Read("""
            Algorithm: CFQMRP
            headroom: 5 %
            links:
              - { between: [s1, s2], capacity: 20Mbps, delay: 5ms, cost: 3 }
            channels:
              - &news { name: News, group: 239.1.1.1, rate: 6Mbps, Max-Delay: 30ms, priority: 5, viewers: 10.0.0.0/24 }
              - { <<: *news, group: 232.1.1.1, source: 10.0.0.1, algorithm: main_tree }
            reservations:
              - { source: 10.0.0.1, destination: 10.0.0.2, rate: 24M, protocol: udp, port: 5000 }
            """);

        Assert.Equal(("cfqmrp", 0.05), (read.Algorithm, read.Headroom));
        Assert.Equal(
            new LinkSetting
            {
                Between = ("s1", "s2"),
                Capacity = Rate.FromMegabits(20),
                Delay = TimeSpan.FromMilliseconds(5),
                Cost = 3,
            },
            Assert.Single(read.Links));
        Assert.Equal(["News=@239.1.1.1", "News=10.0.0.1@232.1.1.1"], read.Channels.Entries());
        var feed = read.Channels[1];
        Assert.Equal(
            "6 Mbit/s 30 ms 5 main-tree 10.0.0.0/24",
            $"{feed.Rate} {feed.MaxDelay} {feed.Priority} {feed.Algorithm} {feed.Viewers.Single()}");
        Assert.Equal("10.0.0.1-10.0.0.2-udp-5000", Assert.Single(read.Reservations).Id);
    }

    [Theory]
    [InlineData("", ImmediateLeave.Auto)]
    [InlineData("immediate_leave: Auto", ImmediateLeave.Auto)]
    [InlineData("immediate_leave: true", ImmediateLeave.Always)]
    [InlineData("immediate_leave: yes", ImmediateLeave.Always)]
    [InlineData("immediate_leave: false", ImmediateLeave.Never)]
    [InlineData("immediate_leave: off", ImmediateLeave.Never)]
    public void Immediate_leave_is_auto_unless_it_is_turned_on_or_off(string key, ImmediateLeave expected) =>
        Assert.Equal(expected, Read($"igmp: {{ {key} }}").Igmp.ImmediateLeave);

    [Fact]
    public void An_algorithms_options_stand_under_its_name() =>
        Assert.Equal(new Cfqmrp { PreMerging = false }, Assert.Single(Read("cfqmrp: { pre_merging: off }").Tuned));

    [Fact]
    public void All_errors_come_at_once_in_the_order_of_their_lines() => Assert.Equal(
        """
        tv.yaml:1: unknown key 'algoritm'; the nearest known key is 'algorithm'
        tv.yaml:3: rate: '6' needs a unit, as in 6Mbps
        tv.yaml:4: group: 10.1.1.1 is not multicast, which runs from 224.0.0.0 to 239.255.255.255
        tv.yaml:4: unknown key 'delay'; the nearest known key is 'max_delay'
        tv.yaml:5: 'reservable' must be above 0% and at most 100%
        """,
        Given.ErrorMessage(() => Read("""
            algoritm: guided
            channels:
              - { group: 239.1.1.1, rate: 6 }
              - { group: 10.1.1.1, delay: 5ms }
            reservable: 120%
            """)));

    [Theory]
    [InlineData("algorithm: ospf", "1: algorithm: 'ospf' is not one of guided")]
    [InlineData("headroom: 1%\nHeadroom: 2%", "2: 'Headroom' is already given on line 1")]
    [InlineData("headroom:10%", "1: the file should hold keys and values")]
    [InlineData("igmp:\n\trobustness: 2", "2: YAML is indented with spaces")]
    [InlineData("refine: true\nchannels:\n  - name: A\n\tgroup: 239.1.1.1", "4: YAML is indented with spaces")]
    [InlineData("links: [ { between: [s1, s2 }", "1: this is not valid YAML")]
    [InlineData("links: [ { between: [s1] } ]", "1: 'between' takes two different switches")]
    [InlineData("links: [ { at: [s1-eth1, s1-eth2] } ]", "1: 'at' takes several ports only with 'bond: true'")]
    [InlineData("links: [ { at: [s1-eth1, s1-eth1], bond: true } ]", "1: 'bond' needs two ports or more")]
    [InlineData("links: [ { at: [] } ]", "1: 'at' takes a port")]
    [InlineData("links: [ { between: [s1, s2], hosts: true } ]", "1: 'hosts' needs 'at'")]
    [InlineData("links: [ { at: s1-eth1, delay: 2,5ms } ]", "inside { } a comma ends the value")]
    [InlineData("channels: [ { name: News } ]", "1: 'group' is missing")]
    [InlineData("channels: [ { group: 239.1.1.1, viewers: [] } ]", "1: 'viewers' is empty")]
    [InlineData("igmp: { query_interval: 5s }", "must be shorter than 'query_interval'")]
    [InlineData("igmp: { immediate_leave: always }", "immediate_leave: 'always' is not one of auto, true, false")]
    [InlineData("limits: { connections: 0 }", "'connections' must be at least 1")]
    [InlineData(
        "reservations: [ { source: 10.0.0.1, destination: 10.0.0.2, rate: 1M, port: 9 } ]", "needs a 'protocol'")]
    [InlineData("playlists: [absent.m3u]", "1: file: there is no file absent.m3u")]
    [InlineData("refine: true\n---\nrefine: false", "3: a second YAML document")]
    public void A_mistake_is_named_with_its_line(string text, string message) =>
        Assert.Contains(message, Given.ErrorMessage(() => Read(text)));

    [Theory]
    [InlineData("[")]
    [InlineData("- ")]
    public void Nesting_past_the_limit_is_refused(string opening) => Assert.Contains(
        "over the limit of 32 levels",
        Given.ErrorMessage(() => Read(string.Concat(Enumerable.Repeat(opening, 100_000)))));

    [Fact]
    public void Aliases_cannot_multiply_a_small_file_past_the_limit()
    {
        var levels = Enumerable.Range(1, 12)
            .Select(level => $"k{level}: &a{level} [{string.Join(", ", Enumerable.Repeat($"*a{level - 1}", 10))}]\n");

        Assert.Contains(
            "limit of 2,000,000 values", Given.ErrorMessage(() => Read("k: &a0 x\n" + string.Concat(levels))));
    }

    [Fact]
    public void A_playlist_is_found_beside_the_file_and_comes_before_the_channels_that_override_it()
    {
        var list = folder.Write("lists/tv.m3u", "News,udp://@239.1.1.1:1\nTypo,udp://@239.1.1:1\n");
        var path = folder.Write("tv.yaml", """
            channels: [{ name: Mine, group: 239.1.1.1 }]
            playlists: [{ file: lists/tv.m3u, rate: 8Mbps }]
            """);
        var read = ConfigurationFile.Read(path);

        Assert.Equal(["News=@239.1.1.1", "Mine=@239.1.1.1"], read.Configuration.Channels.Entries());
        Assert.Equal(Rate.FromMegabits(8), read.Configuration.Channels[0].Rate);
        Assert.Equal((list, 2), (read.Warnings.Single().File, read.Warnings.Single().Line));
        Assert.Equal<string>([path, list], read.Files);
    }

    [Fact]
    public void A_later_file_replaces_values_and_adds_to_lists()
    {
        var read = ConfigurationFile.Read(
            folder.Write("a.yaml", "headroom: 1%\nrefine: true\nchannels: [{ group: 239.1.1.1 }]"),
            folder.Write("b.yaml", "headroom: 2%\nchannels: [{ group: 239.1.1.2 }]")).Configuration;

        Assert.Equal((0.02, true, 2), (read.Headroom, read.Refine, read.Channels.Length));
    }

    [Fact]
    public void Every_configuration_in_the_manual_is_valid()
    {
        folder.Write("lineup.m3u", Manual.Blocks("files.md", "m3u")[0]);
        folder.Write("lineup.csv", Manual.Blocks("files.md", "csv")[0]);

        Assert.All(
            Manual.Blocks("configuration.md", "yaml"),
            block => Assert.Empty(ConfigurationFile.Read(folder.Write("manual.yaml", block)).Warnings));
    }

    [Fact]
    public void The_manual_lists_every_key()
    {
        Type[] settings =
        [
            typeof(Configuration), typeof(ChannelSetting), typeof(LinkSetting), typeof(ReservationSetting),
            typeof(IgmpSettings), typeof(ServiceGroupSettings), typeof(Limits),
        ];
        string[] noKeysOfTheFile = ["tuned", "drains"];
        var keys = settings.SelectMany(type => type.GetProperties()).Where(property => property.CanWrite)
            .Select(property => Values.KeyOf(property.Name)).Except(noKeysOfTheFile);
        var listed = Regex.Matches(Manual.Page("configuration.md"), @"`(\w+)`").Select(key => key.Groups[1].Value);

        Assert.Empty(keys.Except(listed));
    }

    private static Configuration Read(string text) => Given.Configuration(text);
}
