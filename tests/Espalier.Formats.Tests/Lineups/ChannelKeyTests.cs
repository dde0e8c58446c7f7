using Espalier.Settings;

namespace Espalier.Formats.Tests;

public sealed class ChannelKeyTests : IDisposable
{
    private readonly ScratchFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("burst: 1.5s, packet_size: 188", 1500, 188)]
    [InlineData("burst: 1ms, packet_size: 16B", 1, 16)]
    [InlineData("Burst: 10 s, Packet Size: 9000 bytes", 10_000, 9000)]
    [InlineData("burst: default, packet_size: auto", null, null)]
    [InlineData("priority: 1", null, null)]
    public void A_channel_takes_a_burst_and_a_packet_size(string keys, int? milliseconds, int? bytes) => Assert.Equal(
        (milliseconds, bytes),
        Figures(Given.Configuration($"channels: [{{ group: 239.1.1.1, rate: 6M, {keys} }}]").Channels[0]));

    [Theory]
    [InlineData("burst", "0s", "'0s' must be between 1ms and 10s")]
    [InlineData("burst", "11s", "'11s' must be between 1ms and 10s")]
    [InlineData("burst", "-1s", "'-1s' is negative")]
    [InlineData("burst", "250", "'250' needs a unit, as in 250ms")]
    [InlineData("burst", "64kB", "'kB' is not a unit of time")]
    [InlineData("packet_size", "7", "'7' must be between 16 and 9000 bytes")]
    [InlineData("packet_size", "-188", "'-188' must be between 16 and 9000 bytes")]
    [InlineData("packet_size", "9001", "'9001' must be between 16 and 9000 bytes")]
    [InlineData("packet_size", "188.5", "'188.5' is not a whole number")]
    [InlineData("packet_size", "1504 bits", "'bits' is not bytes")]
    [InlineData("packet_size", "7x188", "'7x188' is not a number of bytes")]
    [InlineData("vlan", "4095", "'4095' is not a VLAN id from 1 to 4094")]
    [InlineData("vlan", "-1", "'-1' is not a VLAN id")]
    [InlineData("vlan", "1.5", "'1.5' is not a VLAN id")]
    [InlineData("viewer_vlans", "10 tv", "'tv' is not a VLAN id")]
    [InlineData("viewer_vlans", "20-10", "'20-10' runs backwards")]
    [InlineData("viewer_vlans", "1 000", "'1 000' may be one number or several")]
    public void A_channel_a_playlist_and_a_column_refuse_a_value_in_the_same_words(
        string key, string value, string cause)
    {
        var sheet = Given.File("tv.csv", $"group,{key}\n239.1.1.1,{value}");

        Assert.All<Func<object>>(
            [
                () => Given.Configuration($"channels: [{{ group: 239.1.1.1, {key}: {value} }}]"),
                () => Given.Configuration($"playlists: [{{ file: tv.m3u, {key}: {value} }}]"),
                () => LineupFile.Read(sheet),
            ],
            read => Assert.Contains($"{key}: {cause}", Given.ErrorMessage(read)));
    }

    [Theory]
    [InlineData("Group,Burst,Packet size\n239.1.1.1,1.5s,1316")]
    [InlineData("Group;Burst (s);Packet size (bytes)\n239.1.1.1;1,5;1.316")]
    [InlineData("Group,Burst [ms],Datagram size [B]\n239.1.1.1,1500,\"1,316\"")]
    [InlineData("group\tburst_ms\tpacket_size_bytes\n239.1.1.1\t1500\t1316.0")]
    [InlineData("Group;Burst in seconds;pkt_size\n239.1.1.1;1,50;1 316 octets")]
    public void Columns_may_have_their_units_in_the_headings(string text) =>
        Assert.Equal((1500, 1316), Figures(LineupFile.Read(Given.File("tv.csv", text)).Channels[0]));

    [Fact]
    public void A_column_of_sizes_in_another_unit_is_not_taken_for_bytes() => Assert.Contains(
        "'bits' is not bytes",
        Given.ErrorMessage(() => LineupFile.Read(Given.File("tv.csv", "Group,Packet size (bits)\n239.1.1.1,1504"))));

    [Fact]
    public void A_playlists_values_hold_where_a_row_gives_none()
    {
        folder.Write("tv.csv", "group,burst,packet_size\n239.1.1.1,,-\n239.1.1.2,3s,376\n239.1.1.3,default,auto");
        var path = folder.Write("tv.yaml", "playlists: [{ file: tv.csv, rate: 1M, burst: 2s, packet_size: 188 }]");

        Assert.Equal(
            [(2000, 188), (3000, 376), (null, null)],
            ConfigurationFile.Read(path).Configuration.Channels.Select(Figures));
    }

    [Fact]
    public void A_burst_without_a_rate_gets_a_warning() => Assert.Contains(
        "no effect on a channel without a 'rate'",
        ConfigurationFile.Read(folder.Write("tv.yaml", "channels: [{ group: 239.1.1.1, burst: 1s }]"))
            .Warnings.Single().Message);

    private static (int? Milliseconds, int? Bytes) Figures(ChannelSetting channel) =>
        ((int?)channel.Burst?.TotalMilliseconds, channel.PacketSize);
}
