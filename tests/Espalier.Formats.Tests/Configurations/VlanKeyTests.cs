using Espalier.Settings;

namespace Espalier.Formats.Tests;

public sealed class VlanKeyTests : IDisposable
{
    private readonly ScratchFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("vlan: 100, viewer_vlans: [20, 10, 10]", "100: 10, 20")]
    [InlineData("vlan: 0, viewer_vlans: All", "0: all")]
    [InlineData("vlan: untagged, viewer_vlans: 4094", "0: 4094")]
    [InlineData("viewer_vlans: [0, 10-12, 13]", ": 0, 10-13")]
    [InlineData("vlan: any, viewer_vlans: []", ": ")]
    public void A_channel_takes_a_vlan_and_those_of_its_viewers(string keys, string expected) => Assert.Equal(
        expected, Vlans(Given.Configuration($"channels: [{{ group: 239.1.1.1, {keys} }}]").Channels[0]));

    [Theory]
    [InlineData("Group,VLAN,Viewer VLANs\n239.1.1.1,100,\"10,20\"")]
    [InlineData("Group;VLAN ID;viewer_vlans\n239.1.1.1;100,0;10, 20")]
    [InlineData("Group,VID,Subscriber VLANs\n239.1.1.1,VLAN 100,10;20")]
    [InlineData("group\tvlan\tviewer_vlans\n239.1.1.1\t100.0\t[10 20]")]
    public void Columns_give_vlans_as_people_write_them(string text) =>
        Assert.Equal("100: 10, 20", Vlans(LineupFile.Read(Given.File("tv.csv", text)).Channels[0]));

    [Fact]
    public void A_comma_between_vlans_is_not_taken_for_the_tables_decimal_mark()
    {
        var sheet = Given.File("tv.csv", "Group,Rate (Mbps),Viewer VLANs\n239.1.1.1,1.500,\"10,20\"");

        Assert.Equal(1.5, LineupFile.Read(sheet).Channels[0].Rate.Megabits);
    }

    [Fact]
    public void A_playlists_vlans_hold_where_a_row_gives_none()
    {
        folder.Write("tv.csv", "group,vlan,viewer_vlans\n239.1.1.1,,\n239.1.1.2,200,all\n239.1.1.3,any,none");
        var path = folder.Write("tv.yaml", "playlists: [{ file: tv.csv, vlan: 100, viewer_vlans: [10, 20] }]");

        Assert.Equal(
            ["100: 10, 20", "200: all", ": "], ConfigurationFile.Read(path).Configuration.Channels.Select(Vlans));
    }

    [Fact]
    public void A_group_may_be_listed_once_for_each_vlan()
    {
        folder.Write("tv.csv", "group,vlan\n239.1.1.1,10\n239.1.1.1,20\n239.1.1.1,\n239.1.1.1,20");
        var file = ConfigurationFile.Read(folder.Write("tv.yaml", """
            playlists: [tv.csv]
            channels:
              - { group: 239.1.1.2, vlan: 10 }
              - { group: 239.1.1.2, vlan: 20 }
              - { group: 239.1.1.2, vlan: 10 }
            """));

        Assert.Equal(
            [
                "239.1.1.1 on VLAN 20 is already listed on line 3, and that entry is kept",
                "this entry for 239.1.1.2 on VLAN 10 replaces the one on line 3",
            ],
            file.Warnings.Select(warning => warning.Message).Order(StringComparer.Ordinal));
    }

    [Fact]
    public void An_entry_with_viewer_vlans_and_no_vlan_is_the_untagged_one()
    {
        folder.Write("tv.csv", "group,vlan,viewer_vlans\n239.1.1.1,,10\n239.1.1.1,0,\n239.1.1.1,,");
        var file = ConfigurationFile.Read(folder.Write("tv.yaml", """
            playlists: [tv.csv]
            channels:
              - { group: 239.1.1.2, vlan: 0 }
              - { group: 239.1.1.2, viewer_vlans: [10] }
              - { group: 239.1.1.2 }
            """));

        Assert.Equal(
            [
                "239.1.1.1 untagged is already listed on line 2, and that entry is kept",
                "this entry for 239.1.1.2 untagged replaces the one on line 3",
            ],
            file.Warnings.Select(warning => warning.Message).Order(StringComparer.Ordinal));
    }

    [Fact]
    public void A_host_port_is_an_access_port_or_has_a_list_of_tags()
    {
        var links = Given.Configuration("links: [{ at: s1:1, vlan: 10 }, { at: s1:2, vlans: [100, 0, 7-8] }]").Links;

        Assert.Equal((10, false), ((int?)links[0].Vlan, links[0].Vlans.HasValue));
        Assert.Equal<ushort>([0, 7, 8, 100], links[1].Vlans!.Value);
    }

    [Theory]
    [InlineData("at: s1-eth1, vlan: 0", "'vlan' must be between 1 and 4094")]
    [InlineData("at: s1-eth1, vlan: 4095", "vlan: '4095' is not a VLAN id")]
    [InlineData("at: s1-eth1, vlan: [10, 20]", "a list of tags goes under 'vlans'")]
    [InlineData("at: s1-eth1, vlans: []", "'vlans' is empty")]
    [InlineData("at: s1-eth1, vlans: ", "'vlans' has no value")]
    [InlineData("at: s1-eth1, vlans: [10, 5000]", "vlans: '5000' is not a VLAN id")]
    [InlineData("at: s1-eth1, vlan: 10, vlans: [20]", "'vlans' cannot stand beside 'vlan'")]
    [InlineData("between: [s1, s2], vlan: 10", "'vlan' is for a host port")]
    [InlineData("between: [s1, s2], vlans: [10]", "'vlans' is for a host port")]
    public void A_ports_vlans_that_make_no_sense_are_refused(string keys, string cause) =>
        Assert.Contains(cause, Given.ErrorMessage(() => Given.Configuration($"links: [{{ {keys} }}]")));

    [Fact]
    public void The_same_hosts_may_have_a_reservation_on_each_vlan()
    {
        var reservations = Given.Configuration("""
            reservations:
              - { source: 10.0.0.1, destination: 10.0.0.2, rate: 1M }
              - { source: 10.0.0.1, destination: 10.0.0.2, rate: 1M, vlan: 10 }
            """).Reservations;

        Assert.Equal(
            [("10.0.0.1-10.0.0.2", null), ("10.0.0.1-10.0.0.2-vlan10", 10)],
            reservations.Select(one => (one.Id, (int?)one.Vlan)));
    }

    [Fact]
    public void The_vlans_of_a_port_have_a_limit_of_at_least_one()
    {
        Assert.Equal(8, Given.Configuration("limits: { vlans_per_port: 8 }").Limits.VlansPerPort);
        Assert.Contains("at least 1", Given.ErrorMessage(() => Given.Configuration("limits: { vlans_per_port: 0 }")));
    }

    private static string Vlans(ChannelSetting channel) => $"{channel.Vlan}: {VlanIds.Format(channel.ViewerVlans)}";
}
