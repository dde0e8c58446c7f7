using System.Collections;
using System.Reflection;
using Espalier.Cli;
using Microsoft.AspNetCore.Routing;

namespace Espalier.Server.Tests;

/// <summary>Lists the interfaces, and checks that every-key.yaml lacks no key. It compiles in commit 7acbe19.</summary>
public sealed class SurfaceRecorder
{
    private static readonly string Fixtures = Environment.GetEnvironmentVariable("FIXTURES")!;

    [Fact]
    public async Task Interfaces()
    {
        await using var controller = await TestController.StartAsync(Surface.Configuration);
        await using var network = new TestNetwork("1-2");
        await network.ServeAsync(controller);
        network.Send(1, "239.1.1.1");
        network.Join(2, "239.1.1.1");
        await controller.UntilViewersAsync(1);

        var lines = Surface.Commands(CommandLine.Root())
            .Concat(Surface.Protos())
            .Concat(Surface.Routes(controller.Host.Service<EndpointDataSource>()))
            .Concat(Surface.Metrics(await controller.Http.GetStringAsync("/metrics")));
        await File.WriteAllLinesAsync($"{Fixtures}/surface.txt", lines.Distinct().Order(StringComparer.Ordinal));
    }

    [Fact]
    public void Keys()
    {
        var top = Section.Open(TextFile.Read($"{Fixtures}/every-key.yaml", new DiagnosticBag()));
        ConfigurationFile.Apply(top, new());

        // Entries of one list share their known keys, and one of them must give each.
        var missing = Below(top).GroupBy(section => string.Join(' ', Field<string>(section, "known").Order()))
            .SelectMany(alike => alike.Key.Split(' ').Where(key => key != "" && !alike.Any(one => one.Has(key))));
        Assert.Empty(missing);

        static IEnumerable<Section> Below(Section section) =>
            Field<Section>(section, "children").SelectMany(Below).Prepend(section);

        static IEnumerable<T> Field<T>(Section section, string name) => ((IEnumerable)typeof(Section)
            .GetField(name, BindingFlags.Instance | BindingFlags.NonPublic)!.GetValue(section)!).Cast<T>();
    }
}
