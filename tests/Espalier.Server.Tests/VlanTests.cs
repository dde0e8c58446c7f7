using System.Text.RegularExpressions;

namespace Espalier.Server.Tests;

public sealed class VlanTests
{
    private const string TwoVlans =
        "channels: [{ name: News, group: 239.1.1.1, vlan: 10 }, { name: News, group: 239.1.1.1, vlan: 20 }]";

    [Fact]
    public async Task A_group_has_an_entry_for_each_vlan_and_each_outlives_a_restart()
    {
        await using var controller = await TestController.StartAsync();
        await controller.CommandAsync("channel set 239.1.1.1 --rate 1M");
        await controller.CommandAsync("channel set 239.1.1.1 --rate 2M --vlan 0");
        await controller.CommandAsync("channel set 239.1.1.1 --rate 3M --vlan 20");
        Assert.Equal(
            "Set Sport (239.1.1.1) on VLAN 100: 4 Mbit/s, priority 0; viewer VLANs: 10, 30-32.\n",
            await controller.CommandAsync(
                "channel set 239.1.1.1 --name Sport --rate 4M --vlan 100 --viewer-vlans 10,30-32"));
        await controller.CommandAsync("channel remove 239.1.1.1 --vlan 20");
        await controller.CommandAsync("channel set Sport --rate 5M");

        await controller.RestartAsync();

        Assert.Matches(
            "VLAN +VIEWER VLANS.*\n.* - +- +1 Mbit.*\n.* untagged +- +2 Mbit.*\n.*Sport +100 +10, 30-32 +5 Mbit.*\n$",
            await controller.CommandAsync("channels"));
    }

    [Fact]
    public async Task Without_vlans_lists_have_no_such_column()
    {
        await using var controller = await TestController.StartAsync();
        await controller.CommandAsync("channel set 239.1.1.1 --viewer-vlans all");
        Assert.Matches("VIEWER VLANS.*\n.* all ", await controller.CommandAsync("channels"));

        await controller.CommandAsync("channel set 239.1.1.1 --viewer-vlans none");

        Assert.DoesNotContain("VLAN", await controller.CommandAsync("channels"));
        Assert.False(Assert.Single((await controller.Api.ListChannelsAsync(new())).Channels).Entry.HasViewerVlans);
    }

    [Theory]
    [InlineData("channel set News --priority 1", "'News' names 239.1.1.1 on VLAN 10 and 239.1.1.1 on VLAN 20")]
    [InlineData("channel remove 239.1.1.1", "It has 239.1.1.1 on VLAN 10 and 239.1.1.1 on VLAN 20")]
    [InlineData("channel set News --vlan 4095", "--vlan: '4095' is not a VLAN id")]
    [InlineData("channel set News --vlan 10 --viewer-vlans tv", "--viewer-vlans: 'tv' is not a VLAN id")]
    [InlineData("leave s1:1 News --vlan 30", "No join of 239.1.1.1 on VLAN 30 was made")]
    public async Task A_command_with_a_missing_or_wrong_vlan_says_so(string command, string message)
    {
        await using var controller = await TestController.StartAsync(TwoVlans);

        var (code, _, error) = await controller.TryAsync(command);

        Assert.Equal(2, code);
        Assert.Contains(message, error);
    }

    [Theory]
    [InlineData("vlan: 0", "--viewer-vlans 10", "Change that one, with vlan 0")]
    [InlineData("viewer_vlans: 10", "--vlan 0", "Change that one, with no vlan")]
    [InlineData("viewer_vlans: 10 }, { group: 239.1.1.1", "--rate 1M", "Write 'vlan: 0' beside 'viewer_vlans'")]
    public async Task A_change_that_would_replace_a_second_entry_is_refused(string keys, string flags, string message)
    {
        await using var controller = await TestController.StartAsync($"channels: [{{ group: 239.1.1.1, {keys} }}]");

        var (code, _, error) = await controller.TryAsync($"channel set 239.1.1.1 {flags}");

        Assert.Equal(2, code);
        Assert.Contains(message, error);
        Assert.Empty(await controller.Host.Service<IStore>().LoadAsync());
    }

    [Theory]
    [InlineData("""{"vlan": 65546}""", "vlan: '65546' is not a VLAN id")]
    [InlineData("""{"viewer_vlans": "1-5000"}""", "viewer_vlans: '5000' is not a VLAN id")]
    public async Task The_api_refuses_an_id_out_of_range(string json, string message)
    {
        await using var controller = await TestController.StartAsync();
        using var body = new StringContent(json, null, "application/json");

        using var answer = await controller.Http.PutAsync("/v1/channels/239.1.1.1", body);

        Assert.Equal(System.Net.HttpStatusCode.BadRequest, answer.StatusCode);
        Assert.Contains(message, Regex.Unescape(await answer.Content.ReadAsStringAsync()));
    }

    [Fact]
    public async Task A_port_has_a_static_join_for_each_vlan()
    {
        await using var controller = await TestController.StartAsync(TwoVlans);
        await using var network = new TestNetwork("1-2");
        await network.ServeAsync(controller);
        await controller.CommandAsync("join s2:1 News --vlan 10");
        await controller.CommandAsync("join s2:1 News --vlan 20");

        using var answer = await controller.Http.DeleteAsync("/v1/joins/s2:1/239.1.1.1?vlan=10");

        answer.EnsureSuccessStatusCode();
        var stored = IntentSet.Read(await controller.Host.Service<IStore>().LoadAsync(), "the store");
        Assert.Equal(20, Assert.Single(stored.Joins).Vlan);
    }

    [Fact]
    public void A_reservation_is_stored_with_its_vlan()
    {
        var (source, destination) = (IpAddress.Parse("fd00::1"), IpAddress.Parse("fd00::2"));
        var asked = new Settings.ReservationSetting("a", source, destination, Rate.FromMegabits(1));

        Assert.All(
            [asked, asked with { Vlan = 0 }, asked with { Vlan = 10 }],
            each => Assert.Equal(each, IntentCodec.Parse(IntentCodec.KeyOf(each), IntentCodec.Format(each))));
    }
}
