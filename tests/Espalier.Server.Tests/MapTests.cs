using Microsoft.Playwright;

namespace Espalier.Server.Tests;

public sealed class MapTests
{
    private const string Name = "<img src=x onerror=alert(1)> & \"News\"";

    [Fact]
    public async Task In_chromium_a_join_changes_the_map_and_names_stay_text()
    {
        await using var controller =
            await TestController.StartAsync($"channels: [{{name: '{Name}', group: 239.1.1.1, rate: 6M}}]");
        await using var network = new TestNetwork("1-2 2-3 3-4");
        using var playwright = await Playwright.CreateAsync();
        await using var browser = await playwright.Chromium.LaunchAsync(new()
        {
            ExecutablePath = await ChildProcess.RunAsync("sh", "-c", "command -v chromium"),
            Args = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
        });
        var page = await browser.NewPageAsync();
        page.SetDefaultTimeout((float)TestTimeout.TotalMilliseconds);
        List<string> complaints = [], requests = [];
        page.Console += (_, message) => complaints.Add(message.Text);
        page.PageError += (_, error) => complaints.Add(error);
        page.Request += (_, request) => requests.Add(request.Url);
        var home = $"http://{controller.Host.Listeners.Http}/";
        await page.GotoAsync(home);
        await page.GetByText("No switch has connected yet").WaitForAsync();

        await network.ServeAsync(controller);
        network.Join(3, "239.1.1.1");
        await page.Locator("#waiting").GetByText("no sender yet").ClickAsync();
        await page.Locator("#channels [aria-current=true]").GetByText(Name).WaitForAsync();

        network.Send(1, "239.1.1.1");
        await page.Locator("#picture title", new() { HasText = "1 watching" })
            .WaitForAsync(new() { State = WaitForSelectorState.Attached });
        var hints = await page.Locator($"#picture path[stroke='{Palette.Blue}'][fill=none] title")
            .AllTextContentsAsync();
        Assert.Equal(["s1:2 → s2", "s2:3 → s3"], hints.Select(hint => hint[..9]).Order());
        Assert.All(hints, hint => Assert.Contains("6.6 Mbit/s of 20 Mbit/s reserved", hint));
        Assert.Equal($"Nobody waits for {Name}.", await page.InnerTextAsync("#waiting"));
        Assert.Equal(0, await page.Locator("img").CountAsync());
        Assert.Empty(complaints);
        Assert.All(requests, url => Assert.StartsWith(home, url));

        await controller.StopAsync();
        await page.GetByText("The controller does not answer.").WaitForAsync();
    }
}
