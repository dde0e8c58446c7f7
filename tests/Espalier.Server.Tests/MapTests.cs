using Espalier.Server.Map;
using Microsoft.Playwright;

namespace Espalier.Server.Tests;

/// <summary>The map, in Chromium.</summary>
public sealed class MapTests(MapBrowser browser) : IClassFixture<MapBrowser>
{
    private const string Name = "<img src=x onerror=alert(1)> & \"News\"";
    private const string Tree = $"#picture path[stroke='{Palette.Blue}'][fill=none]";
    private const string Lineup = """
        channels:
          - { name: News, group: 239.1.1.1, rate: 10M }
          - { name: Sport, group: 239.1.1.2, rate: 10M }
          - { name: Cameras, group: 239.2.0.0/16 }
        """;

    [Fact]
    public async Task A_join_changes_the_map_and_names_stay_text()
    {
        await using var controller = await TestController.StartAsync($$"""
            channels: [{name: '{{Name}}', group: 239.1.1.1, rate: 6M}]
            links: [{at: 's3:1', name: '{{Name}}'}]
            """);
        await using var network = new TestNetwork("1-2 2-3 3-4");
        var page = await browser.OpenAsync(controller);
        await page.GetByText("No switch has connected yet").WaitForAsync();

        await network.ServeAsync(controller);
        network.Join(3, "239.1.1.1");
        await page.Locator("#waiting").GetByText("no sender yet").ClickAsync();
        await page.Locator("#found [aria-current=true]").GetByText(Name).WaitForAsync();

        network.Send(1, "239.1.1.1");
        await page.Locator("#why").GetByText($"{Name} (s3:1) is watching {Name}").WaitForAsync();
        await Until(async () => await page.Locator(Tree).CountAsync() == 2);
        Assert.StartsWith(
            "s2:3 → s3: 6.6 Mbit/s of 18 Mbit/s reserved", await InPicture(page, "link", "s2:3").TextContentAsync());
        await page.Locator("#waiting").GetByText($"Nobody waits for {Name}.").WaitForAsync();
        await ClickAsync(page, InPicture(page, "switch", "s3"));
        await page.Locator("#details").GetByText($"at {Name}, s3:1, for {Name}").WaitForAsync();
        Assert.Equal(0, await page.Locator("img").CountAsync());
        Assert.Empty(browser.Complaints);
    }

    [Theory]
    [InlineData("{ between: [s2, s3], capacity: 15M }", "s2:3")]
    [InlineData("{ at: 's3:1', capacity: 15M }", "s3:1")]
    [InlineData("{ at: 's1:1', capacity: 15M }", "s1:1")]
    public async Task Choosing_a_refused_viewer_marks_the_link_that_blocks_it_and_says_why(string narrow, string port)
    {
        await using var controller = await TestController.StartAsync($"{Lineup}\nlinks: [{narrow}]");
        await using var network = new TestNetwork("1-2 2-3", megabits: 100);
        await network.ServeAsync(controller);
        var page = await browser.OpenAsync(controller);
        Watch(network, 3, "239.1.1.1");
        await controller.UntilViewersAsync(served: 1);
        Watch(network, 3, "239.1.1.2");

        await page.Locator("#waiting").GetByText("not enough bandwidth").ClickAsync();

        await page.Locator("#why").GetByText("short: of its 13.5 Mbit/s, News (239.1.1.1) holds 11 Mbit/s")
            .WaitForAsync();
        var marked = await page.Locator($"#picture path[stroke='{Palette.Alarm}']").GetAttributeAsync("d");
        Assert.Equal(await InPicture(page, "link", port).Locator("path").GetAttributeAsync("d"), marked);
        Assert.Contains("81% reserved", await page.InnerTextAsync("#details"));
    }

    [Fact]
    public async Task While_viewers_come_and_go_no_click_is_lost_focus_stays_and_the_keyboard_reaches_a_viewer()
    {
        await using var controller = await TestController.StartAsync(Lineup);
        await using var network = new TestNetwork("1-2 2-3");
        await network.ServeAsync(controller);
        Watch(network, 3, "239.1.1.1");
        var page = await browser.OpenAsync(controller);
        var cameras = page.Locator("#found a", new() { HasText = "Cameras" });
        var joined = 0;
        async Task JoinAsync()
        {
            network.Join(2, $"239.2.0.{200 - ++joined}");
            await Until(async () => (await controller.StatusAsync()).Waiting == joined);
        }

        // A new viewer's row goes on top of the one that is pressed, and the page has that news before the release.
        await JoinAsync();
        await page.Locator("#waiting a").HoverAsync();
        await page.Mouse.DownAsync();
        await JoinAsync();
        await page.WaitForResponseAsync(response => response.Url.Contains("parts"));
        await page.Mouse.UpAsync();
        await page.Locator("#why").GetByText("239.2.0.199").WaitForAsync();

        await cameras.FocusAsync();
        await JoinAsync();
        await cameras.GetByText("3 waiting").WaitForAsync();
        Assert.True(await cameras.EvaluateAsync<bool>("row => row === document.activeElement"));

        await page.GotoAsync(page.Url.Split('#')[0]);
        await page.Keyboard.PressAsync("Tab");
        await page.Keyboard.PressAsync("Tab");
        await page.Keyboard.TypeAsync("s2-s3\n");
        await page.Locator("#details").GetByText("Viewers behind it").WaitForAsync();
        await page.Keyboard.PressAsync("Tab");
        await page.Keyboard.PressAsync("Tab");
        await page.Keyboard.PressAsync("Enter");
        await page.Locator("#why").GetByText("at s3:1 is watching News").WaitForAsync();
        Assert.Empty(browser.Complaints);
    }

    [Fact]
    public async Task The_chosen_tree_lies_on_top_of_fuller_links_that_cross_it()
    {
        await using var controller = await TestController.StartAsync(Lineup);
        await using var network = new TestNetwork("1-2 1-3 1-4 1-5 2-3 2-4 2-5 3-4 3-5 4-5", megabits: 13);
        await network.ServeAsync(controller);
        var page = await browser.OpenAsync(controller, "#channel=239.2.0.1");
        network.Send(2, "239.1.1.1");
        network.Send(3, "239.1.1.2");
        network.Send(1, "239.2.0.1");
        foreach (var host in Enumerable.Range(2, 4))
        {
            Array.ForEach(["239.1.1.1", "239.1.1.2", "239.2.0.1"], group => network.Join(host, group));
        }

        await controller.UntilViewersAsync(served: 12);
        await Until(async () => await page.Locator(Tree).CountAsync() == 4);

        // The browser says which lines it paints at points along the tree, the topmost first.
        Task<string[][]> StacksAsync() => page.Locator(Tree).EvaluateAllAsync<string[][]>("""
            paths => paths.flatMap(path => Array.from({ length: 100 }, (_, step) => {
              const at = path.getPointAtLength(path.getTotalLength() * step / 100).matrixTransform(path.getScreenCTM());
              return document.elementsFromPoint(at.x, at.y).filter(each => each.matches("svg > path[fill=none]"))
                .map(each => each.getAttribute("stroke"));
            }))
            """);

        // The page may have drawn the tree before the other channels filled their links.
        string[][] stacks = [];
        await Until(async () => (stacks = await StacksAsync()).Any(stack => stack.Contains("#e2785f")));
        Assert.All(stacks, stack => Assert.Equal(Palette.Blue, stack[0]));
    }

    [Fact]
    public async Task What_is_left_out_is_said_and_any_group_or_channel_can_be_reached()
    {
        var many = Enumerable.Range(1, 250)
            .Select(number => $"\n  - {{ name: Radio {number}, group: 239.3.0.{number} }}")
            .Append("\n  - { name: C\u030cT 24, group: 239.4.0.1 }");
        await using var controller = await TestController.StartAsync(Lineup + string.Concat(many));
        await using var network = new TestNetwork("1-2");
        await network.ServeAsync(controller);
        Enumerable.Range(1, 20).ToList().ForEach(number => Watch(network, 2, $"239.2.0.{number}"));
        await controller.UntilViewersAsync(served: 20);
        await controller.Host.Service<EngineLoop>().QueryAsync(engine => Enumerable.Range(0, 2500)
            .All(number => engine.Join("s2:1", IpAddress.FromV4(0xEF02_0100 + (uint)number))));

        var page = await browser.OpenAsync(controller, "#channel=Cameras");
        await page.GetByText("the trees of the first 16 of its 20 groups").WaitForAsync();
        await page.Locator("#picture text", new() { HasText = "s2 · 2,500 waiting" }).WaitForAsync();
        await page.Locator("#waiting").GetByText("2,500 ports wait").WaitForAsync();

        await page.FillAsync("#find", "239.2.0.20");
        await page.PressAsync("#find", "Enter");
        await page.Locator("#details h3").GetByText("239.2.0.20 in Cameras").WaitForAsync();
        Assert.Equal(1, await page.Locator(Tree).CountAsync());

        await page.FillAsync("#find", "\u010dt");
        await page.Locator("#found").GetByText("239.4.0.1").WaitForAsync();

        page = await browser.OpenAsync(controller, "#channel=Radio%20250");
        await page.Locator("#found [aria-current=true]").GetByText("Radio 250").WaitForAsync();
        page = await browser.OpenAsync(controller, "#channel=Wether");
        await page.GetByText("No channel is called 'Wether'.").WaitForAsync();
    }

    [Fact]
    public async Task A_lossy_link_is_named_with_whom_it_hurts_and_the_history_keeps_that()
    {
        await using var controller = await TestController.StartAsync(Lineup);
        await using var network = new TestNetwork("1-2 2-3");
        await network.ServeAsync(controller);
        network.Do(() => network.InterSwitchLinks[1].Loss = 0.1);
        network.Send(1, "239.1.1.1", kilobits: 2000);
        network.Join(2, "239.1.1.1");
        network.Join(3, "239.1.1.1");
        var page = await browser.OpenAsync(controller);

        await page.Locator("#faults a", new() { HasText = "s2:3 – s3:2" })
            .GetByText("hurts 1 viewer of News").ClickAsync();

        Assert.Contains(
            "at s3:1", await page.Locator("#details a", new() { HasText = "loses packets" }).InnerTextAsync());
        Assert.Contains("loses", await page.Locator("#picture").TextContentAsync());
        Assert.Contains("s3:1 lost packets of News", await controller.CommandAsync("why s3:1 News --at 2s"));
        Assert.Contains("no fault is recorded", await controller.CommandAsync("why s2:1 News --at 2s"));
    }

    [Fact]
    public async Task A_restart_keeps_a_cut_link_and_moves_no_switch()
    {
        await using var controller = await TestController.StartAsync();
        await using var network = new TestNetwork("1-2 2-3 3-4 4-5 5-1");
        await network.ServeAsync(controller);
        network.Do(() => network.InterSwitchLinks[0].IsUp = network.InterSwitchLinks[0].Peer!.IsUp = false);
        var before = await PlacesAsync();

        await controller.RestartAsync();
        await network.ConnectAsync(controller.Host.Listeners.OpenFlow);

        Assert.Equal(before, await PlacesAsync());

        async Task<string[]> PlacesAsync()
        {
            await Until(async () => await controller.StatusAsync() is { Switches: 5, Links: 4, LinksDown: 1 });
            var page = await browser.OpenAsync(controller);
            await page.Locator("#faults a", new() { HasText = "s1:2 – s2:2" }).GetByText("down").WaitForAsync();
            Assert.Equal(1, await page.Locator("#picture [stroke-dasharray]").CountAsync());
            Assert.Equal(
                1, await page.Locator("#legend span:has([stroke-dasharray])").GetByText("link down").CountAsync());
            return await page.Locator("#picture a circle")
                .EvaluateAllAsync<string[]>("all => all.map(one => one.outerHTML)");
        }
    }

    [Fact]
    public async Task On_a_phone_the_labels_keep_their_size_and_a_frozen_controller_is_not_shown_as_live()
    {
        await using var controller = await TestController.StartAsync();
        await using var network = new TestNetwork("1-2 2-3 3-4 4-5 5-6 6-7 7-8");
        await network.ServeAsync(controller);
        var page = await browser.OpenAsync(controller, width: 390);
        var label = page.Locator("#picture text").First;
        Assert.Equal(1, await label.EvaluateAsync<double>("text => text.getScreenCTM().a"), 0.01);
        Assert.Equal(390, await page.EvaluateAsync<int>("document.documentElement.scrollWidth"));

        // The page must say so while its request is still open, and not only when it gives that up.
        var failures = 0;
        page.RequestFailed += (_, _) => failures++;
        using var thaw = new ManualResetEventSlim();
        controller.Host.Service<EngineLoop>().Inbox.Post(() => thaw.Wait(TestTimeout));
        await page.GetByText("The controller does not answer.").WaitForAsync();
        Assert.Equal(0, failures);
        thaw.Set();
        await page.GetByText("The controller does not answer.")
            .WaitForAsync(new() { State = WaitForSelectorState.Detached });

        await controller.StopAsync();
        await page.GetByText("The controller does not answer.").WaitForAsync();
    }

    private static void Watch(TestNetwork network, int viewer, string group)
    {
        network.Send(1, group);
        network.Join(viewer, group);
    }

    private static ILocator InPicture(IPage page, string kind, string name) =>
        page.Locator($"#{Markup.Id(kind, name)}");

    private static async Task ClickAsync(IPage page, ILocator shape)
    {
        var box = (await shape.BoundingBoxAsync())!;
        await page.Mouse.ClickAsync(box.X + (box.Width / 2), box.Y + (box.Height / 2));
    }
}
