using Microsoft.Playwright;

namespace Espalier.Server.Tests;

/// <summary>One Chromium for a class of tests, each of which opens the map in a page of its own.</summary>
public sealed class MapBrowser : IAsyncLifetime
{
    private IPlaywright playwright = null!;
    private IBrowser browser = null!;

    /// <summary>What the pages have written to the console, thrown, or asked of another server.</summary>
    public List<string> Complaints { get; } = [];

    public async Task InitializeAsync()
    {
        playwright = await Playwright.CreateAsync();
        browser = await playwright.Chromium.LaunchAsync(new()
        {
            ExecutablePath = await ChildProcess.RunAsync("sh", "-c", "command -v chromium"),
            Args = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
        });
    }

    public async Task DisposeAsync()
    {
        await browser.DisposeAsync();
        playwright.Dispose();
    }

    /// <summary>Closes the page of the test before.</summary>
    internal async Task<IPage> OpenAsync(TestController controller, string choice = "", int width = 1280)
    {
        await Task.WhenAll(browser.Contexts.Select(context => context.CloseAsync()));
        var page = await browser.NewPageAsync(new() { ViewportSize = new() { Width = width, Height = 800 } });
        var home = $"http://{controller.Host.Listeners.Http}/";
        page.SetDefaultTimeout((float)TestTimeout.TotalMilliseconds);
        Complaints.Clear();
        page.Console += (_, message) => Complaints.Add(message.Text);
        page.PageError += (_, error) => Complaints.Add(error);
        page.Request += (_, request) =>
            Complaints.AddRange(request.Url.StartsWith(home, StringComparison.Ordinal) ? [] : [request.Url]);
        await page.GotoAsync(home + choice);
        return page;
    }
}
