namespace Espalier.Formats.Tests;

public sealed class Ipv6AddressTests
{
    [Theory]
    [InlineData("udp://@[ff15::1]:5000", "=@ff15::1")]
    [InlineData("UDP://[FF15:0:0:0:0:0:0:0001]", "=@ff15::1")]
    [InlineData("udp://@[ff15::1%25eth0]:5000", "=@ff15::1")]
    [InlineData("rtp://[2001:db8::1]@[ff3e::8000:1]:5004", "=2001:db8::1@ff3e::8000:1")]
    [InlineData("rtp://[2001:db8::1]:0@[ff3e::8000:1]:5004", "=2001:db8::1@ff3e::8000:1")]
    [InlineData("udp://[ff3e::8000:1]:5004?sources=2001:db8::1&pkt_size=1316", "=2001:db8::1@ff3e::8000:1")]
    [InlineData("http://[2001:db8::9]:4022/udp/[ff15::1]:5000", "=@ff15::1")]
    [InlineData("http://[2001:db8::9]:4022/udp/239.1.1.1:5000", "=@239.1.1.1")]
    [InlineData("http://10.0.0.9:4022/rtp/%5Bff15%3A%3A1%5D%3A5000", "=@ff15::1")]
    [InlineData("News,udp://@[ff15::1]:5000", "News=@ff15::1")]
    [InlineData("News,[ff15::1]:5000", "News=@ff15::1")]
    [InlineData("ff15::1:5000 News at 10:30", "News at 10:30=@ff15::1:5000")]
    [InlineData("News;2001:db8::1@ff3e::8000:1", "News=2001:db8::1@ff3e::8000:1")]
    [InlineData("All,ff15::/64", "All=@ff15::/64")]
    [InlineData("Name,Group,Source\nNews,FF3E::8000:1,[2001:DB8::1]", "News=2001:db8::1@ff3e::8000:1")]
    public void A_line_up_takes_ipv6_as_players_and_people_write_it(string text, string entry)
    {
        var file = Given.File("tv.txt", text);

        Assert.Equal(FileKind.Playlist, FileKinds.Of(file));
        Assert.Equal([entry], LineupFile.Read(file).Channels.Entries());
    }

    [Theory]
    [InlineData("udp://@ff15::1:5000", "needs brackets")]
    [InlineData("udp://@[ff15::1::2]:5000", "'[ff15::1::2]' is not an IPv6 address")]
    [InlineData("udp://@[2001:db8::1]:5000", "2001:db8::1 is not multicast, which in IPv6 is ff00::/8")]
    [InlineData("udp://@[ff02::fb]:5000", "ff02::fb is link-local")]
    [InlineData("udp://[ff15::2]@[ff15::1]:5000", "ff15::2 is not the address of a host")]
    [InlineData("udp://10.0.0.1@[ff15::1]:5000", "10.0.0.1 is IPv4, and cannot send to ff15::1")]
    [InlineData("group,source\n239.1.1.1,2001:db8::1", "2001:db8::1 is IPv6, and cannot send to 239.1.1.1")]
    public void An_entry_that_cannot_be_a_channel_is_named_with_the_cause(string text, string cause) =>
        Assert.Contains(cause, Given.ErrorMessage(() => LineupFile.Read(Given.File("tv.txt", text))));

    [Fact]
    public void Two_spellings_of_a_group_are_one_channel()
    {
        var file = Given.File("tv.m3u", "udp://@[ff15::a]:5000\nudp://@[FF15:0::000A]:5000");

        Assert.Single(LineupFile.Read(file).Channels);
        Assert.Contains("ff15::a is already listed on line 1", file.Warnings().Single());
    }

    [Fact]
    public void A_configuration_takes_ipv6_with_or_without_quotes()
    {
        var configuration = Given.Configuration("""
            channels:
              - { name: Film, group: ff3e::8000:1, source: "2001:db8::1", viewers: [fe80::/64] }
              - { group: ff00::/8 }
            service_groups: { groups: [ff05::c, 239.255.255.250] }
            reservations: [{ source: 2001:DB8:0::1, destination: "[2001:db8::2]", rate: 1M }]
            """);

        Assert.Equal(["Film=2001:db8::1@ff3e::8000:1", "=@ff00::/8"], configuration.Channels.Entries());
        Assert.Equal("ff05::c 239.255.255.250", string.Join(' ', configuration.ServiceGroups.Groups));
        Assert.Equal("2001:db8::1-2001:db8::2", configuration.Reservations[0].Id);
    }

    [Theory]
    [InlineData("channels: [{ group: ff15::1, source: 10.0.0.1 }]", "source: 10.0.0.1 is IPv4")]
    [InlineData("channels: [{ group: ff15::1, source: '::' }]", "'source' must be the address of a host")]
    [InlineData("channels: [{ group: ff15::1/64 }]", "write ff15::/64")]
    [InlineData("channels: [{ group: ff15::g }]", "not an IPv6 address, or a range such as ff15::/64")]
    [InlineData("reservations: [{ source: fd00::1, destination: 10.0.0.2, rate: 1M }]", "source: fd00::1 is IPv6")]
    [InlineData("igmp: { querier: fe80::1 }", "'querier' must be an IPv4 address")]
    public void A_configuration_that_mixes_the_families_or_misspells_one_is_refused(string text, string cause) =>
        Assert.Contains(cause, Given.ErrorMessage(() => Given.Configuration(text)));

    [Fact]
    public void Viewers_that_are_all_of_the_other_family_get_a_warning()
    {
        var file = Given.File("tv.yaml", "channels: [{ group: ff15::1, viewers: [10.0.0.0/8] }]");

        ConfigurationFile.Apply(Section.Open(file), new());

        Assert.Contains("no host can watch ff15::1", file.Warnings().Single());
    }
}
