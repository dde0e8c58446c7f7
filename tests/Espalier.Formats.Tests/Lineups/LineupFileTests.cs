using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Formats.Tests;

public sealed class LineupFileTests
{
    [Theory]
    [InlineData("udp://@239.1.1.1:5000", "@239.1.1.1")]
    [InlineData("RTP://239.1.1.1:5000", "@239.1.1.1")]
    [InlineData("rtp://10.0.0.1@232.1.1.1:5000", "10.0.0.1@232.1.1.1")]
    [InlineData("igmp://239.1.1.1:5000 the backup", "@239.1.1.1")]
    [InlineData("http://relay.example:4022/rtp/239.1.1.1:5000", "@239.1.1.1")]
    [InlineData("http://192.0.2.1:4022/udp/239.1.1.1:5000$HD", "@239.1.1.1")]
    [InlineData("udp://232.1.1.1:5000?sources=10.0.0.1", "10.0.0.1@232.1.1.1")]
    [InlineData("239.1.1.1", "@239.1.1.1")]
    [InlineData("pipe://ffmpeg -loglevel fatal -i rtp://@239.1.1.1:5000 -f mpegts pipe:1", "@239.1.1.1")]
    [InlineData("pipe:///usr/bin/ffmpeg -i \"udp://232.1.1.1:5000?sources=10.0.0.1\" pipe:1", "10.0.0.1@232.1.1.1")]
    public void Every_form_of_address_gives_its_group_and_source(string address, string channel) =>
        Assert.Equal([$"News={channel}"], Entries($"#EXTM3U\n#EXTINF:-1,News\n{address}\n"));

    [Fact]
    public void Names_survive_quoted_commas_other_tags_and_entries_that_are_commented_out() => Assert.Equal(
        ["News, late=@239.1.1.1", "Guide name=@239.1.1.3", "=@239.1.1.4"],
        Entries("""
            #EXTM3U
            #EXTINF:-1 group-title="Talk, politics",News, late
            #EXTVLCOPT:network-caching=1000
            udp://@239.1.1.1:5000
            #EXTINF:-1 tvg-name="Guide name",
            udp://@239.1.1.3:5000
            #EXTINF:-1,Gone
            #udp://@239.1.1.2:5000
            udp://@239.1.1.4:5000
            """));

    [Theory]
    [InlineData("General,#genre#\nNews,rtp://239.1.1.1:5000\n\n体育，rtp://239.1.1.2:5000")]
    [InlineData("sep=;\n239.1.1.1;News\n239.1.1.2;体育")]
    [InlineData("name,address\nNews,udp://@239.1.1.1:5000\n体育,239.1.1.2")]
    [InlineData("Spring line-up;\n\nNo;Channel Name;Multicast IP\n1; News ;239.1.1.1\n;;\n2;\"体育\";239.1.1.2")]
    public void Lists_and_spreadsheets_give_the_same_channels(string text) =>
        Assert.Equal(["News=@239.1.1.1", "体育=@239.1.1.2"], Entries(text));

    [Fact]
    public void A_stray_quote_spoils_its_own_row_alone()
    {
        var file = Given.File("tv.csv", """
            name,group
            "A,239.1.1.1
            B,239.1.1.2
            "C, late",239.1.1.3
            7" single,239.1.1.4
            "E
            and more",239.1.1.5
            F,10.0.0.1
            """);

        Assert.Equal(
            ["B=@239.1.1.2", "C, late=@239.1.1.3", "7\" single=@239.1.1.4", "E\nand more=@239.1.1.5"],
            LineupFile.Read(file).Channels.Entries());
        Assert.Equal([2, 8], file.Diagnostics.Warnings.Select(warning => warning.Line));
    }

    [Fact]
    public void XSPF_gives_each_track_s_title_and_location() => Assert.Equal(
        ["News & more=@239.1.1.1", "=10.0.0.1@232.1.1.2"],
        Entries("""
            <?xml version="1.0"?>
            <playlist xmlns="http://xspf.org/ns/0/"><title>Ours</title><trackList>
              <track><location>udp://%40239.1.1.1:5000</location><title>News &amp; more</title></track>
              <track><location>rtp://10.0.0.1@232.1.1.2:5000</location></track>
            </trackList></playlist>
            """));

    [Fact]
    public void SDP_gives_a_channel_for_each_group_of_each_session() => Assert.Equal(
        ["Stage=@239.1.1.1", "Camera (red)=10.0.0.1@232.1.1.2", "Camera (blue)=2001:db8::1@ff3e::8000:1"],
        Entries("""
            v=0
            s=Stage
            c=IN IP4 239.1.1.1/32
            m=audio 5004 RTP/AVP 96
            m=video 5006 RTP/AVP 97
            v=0
            s=Camera
            a=source-filter: incl IN IP4 232.1.1.2 10.0.0.1
            m=video 5000 RTP/AVP 112
            c=IN IP4 232.1.1.2/32
            a=mid:red
            m=video 5000 RTP/AVP 112
            c=IN IP6 ff3e::8000:1
            a=source-filter: incl IN IP6 * 2001:db8::1
            a=mid:blue
            """));

    [SkippableTheory]
    [InlineData("aes67.sdp", 1, "Stage left I/O=@239.0.0.1")]
    [InlineData("st2110.sdp", 2, "Example of a SMPTE ST2110-20 signal (primary)=192.168.100.2@239.100.9.10")]
    [InlineData("init7-tv7.xspf", 211, "SRF 1=@233.50.230.80")]
    [InlineData("tvheadend-pipe.m3u", 37, "Das Erste HD=@239.35.10.1")]
    public void A_real_list_in_another_format_loads_whole(string name, int count, string first)
    {
        var lineup = LineupFile.Read(TextFile.Read(TestData.Public($"more/{name}"), new DiagnosticBag()));

        Assert.Equal((count, 0, first), (lineup.Channels.Count, lineup.Skipped, lineup.Channels.Entries()[0]));
    }

    [Fact]
    public void A_spreadsheet_gives_figures_and_blank_cells_take_the_defaults()
    {
        var file = Given.File(
            "tv.csv", "Name;Group;Rate (Mbit/s);Max delay;Priority\nA;239.1.1.1;6,5;30 ms;5\nB;239.1.1.2");
        var channels = LineupFile.Read(file, new ChannelSetting(default) { Rate = Rate.FromMegabits(8) }).Channels;

        Assert.Equal(
            ["6.5 Mbit/s 30 ms 5", "8 Mbit/s none 0"],
            channels.Select(channel => $"{channel.Rate} {channel.MaxDelay} {channel.Priority}"));
    }

    [Theory]
    [InlineData("Bad,rtp://239.1.1.300:1", "'239.1.1.300' is not an IPv4 address")]
    [InlineData("Bad,rtp://239.1.1.1O:1", "'239.1.1.1O' is not an IPv4 address")]
    [InlineData("Bad,rtp://10.1.1.1:1", "10.1.1.1 is not multicast")]
    [InlineData("Bad,rtp://224.0.0.5:1", "224.0.0.5 is link-local")]
    [InlineData("Bad,http://tv.example/live.m3u8", "'http://tv.example/live.m3u8' is not a multicast address")]
    public void A_mistyped_entry_is_named_with_its_line_and_the_rest_load(string entry, string cause)
    {
        var file = Given.File("tv.txt", $"A,rtp://239.1.1.1:1\n{entry}\nB,rtp://239.1.1.2:1");

        Assert.Equal(["A=@239.1.1.1", "B=@239.1.1.2"], LineupFile.Read(file).Channels.Entries());
        Assert.StartsWith($"tv.txt:2: skipped 'Bad': {cause}", Assert.Single(file.Warnings()));
    }

    [Fact]
    public void A_group_that_is_listed_twice_keeps_its_first_name()
    {
        var file = Given.File("tv.txt", "A,rtp://239.1.1.1:1\nB,rtp://239.1.1.1:2");

        Assert.Equal(["A=@239.1.1.1"], LineupFile.Read(file).Channels.Entries());
        Assert.Contains("already listed on line 1", Assert.Single(file.Warnings()));
    }

    [Fact]
    public void A_list_without_a_channel_is_an_error_since_it_would_open_every_group() =>
        Assert.Contains("no channel could be read", Given.ErrorMessage(() => Entries("#EXTM3U\n#EXTINF:-1,News\n")));

    [SkippableTheory]
    [InlineData("ch-swisscom", 391)]
    [InlineData("cn-beijing-udpxy", 134)]
    [InlineData("cn-guizhou-gbk", 100)]
    [InlineData("cn-hohhot-igmp", 162)]
    [InlineData("de-magentatv-ssm", 35)]
    [InlineData("si-siol", 166)]
    public void A_real_playlist_loads_with_its_names_intact(string name, int groups)
    {
        var path = TestData.Public($"playlists/{name}.m3u");
        var channels = LineupFile.Read(TextFile.Read(path, new DiagnosticBag())).Channels;
        var text = TextFile.Read(path, new DiagnosticBag(), name == "cn-guizhou-gbk" ? "gbk" : "utf-8").Text;

        Assert.Equal(groups, channels.DistinctBy(channel => channel.Group).Count());
        Assert.All(channels, channel =>
        {
            Assert.Contains(channel.Name!, text);
            Assert.DoesNotMatch("=\"|://|\ufffd", channel.Name);
        });
    }

    private static List<string> Entries(string text) => LineupFile.Read(Given.File("tv.m3u", text)).Channels.Entries();
}
