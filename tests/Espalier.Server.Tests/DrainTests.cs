namespace Espalier.Server.Tests;

public sealed class DrainTests
{
    [Fact]
    public async Task A_drain_is_stored_shown_everywhere_and_ended_by_any_name_of_its_link()
    {
        await using var controller = await TestController.StartAsync();
        await using var network = new TestNetwork("1-2 2-3 1-3");
        await network.ServeAsync(controller);
        network.Send(1, "239.1.1.1");
        network.Join(2, "239.1.1.1");
        await controller.UntilViewersAsync(1);

        Assert.Equal("Moved: 239.1.1.1\ns1-s2 is drained.\n", await controller.CommandAsync("drain s1-s2"));
        await controller.CommandAsync("drain s2-eth2");

        Assert.Matches(@"s2:2 +s1:2 +up, drained", await controller.CommandAsync("links"));
        Assert.Contains("s1 → s3", (await controller.CommandAsync("why 10.0.0.2 239.1.1.1")).Replace('>', '→'));
        await Until(async () => (await controller.CommandAsync("history s1-s2")).Contains("is drained by"));
        await controller.RestartAsync();
        Assert.Contains("Drained       s1:2\n", await controller.CommandAsync("status"));
        await network.ServeAsync(controller);
        await controller.CommandAsync("undrain s2-s1");
        Assert.Empty((await controller.StatusAsync()).Drained);
    }

    [Theory]
    [InlineData("drain s9", "No switch, and no link between switches, is called 's9'")]
    [InlineData("drain s1:1", "no link between switches")]
    [InlineData("undrain s1-s2", "'s1-s2' is not drained")]
    [InlineData("forget s2", "'s2' still works")]
    public async Task A_wrong_name_gets_a_clear_error_and_changes_nothing(string line, string message)
    {
        await using var controller = await TestController.StartAsync();
        await using var network = new TestNetwork("1-2");
        await network.ServeAsync(controller);

        var (code, _, error) = await controller.TryAsync(line);

        Assert.Equal(2, code);
        Assert.Contains(message, error);
        Assert.Empty((await controller.StatusAsync()).Drained);
    }
}
