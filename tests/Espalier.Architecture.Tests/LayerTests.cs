namespace Espalier.Architecture.Tests;

public class LayerTests
{
    // Each project's folders, lowest first. A folder may use only those before it. Files directly in the project's
    // folder are the top layer.
    private static readonly Dictionary<string, string> Layers = new()
    {
        ["Espalier.Control"] = "Primitives Packets Views Agents Southbound Topology Bridging Lineup Membership "
            + "Sources Planning.Streams Planning.Detours Planning.Admission Planning Planning.Routers "
            + "Planning.Unicast Planning.Draining Protection Pipeline Rollout Monitoring Restart Dispatch "
            + "Impact Queries",
        ["Espalier.Server"] =
            "Primitives Telemetry Store Switches Sidecars Loop Messages Intents Standby Queries History Monitoring Map "
            + "Api Hosting",
    };

    public static TheoryData<string> Projects => [.. Layers.Keys];

    [Theory]
    [MemberData(nameof(Projects))]
    public void No_layer_uses_one_above_it(string project)
    {
        var violations = Layering.ByNamespace(project, project).Violations(Layers[project].Split(' '));

        Assert.True(violations.Count == 0, string.Join('\n', violations));
    }

    [Theory]
    [InlineData("Espalier.Core", "Units Graph Bandwidth Runtime TreeBuilding Central Oracles Protection Diversity")]
    [InlineData("Espalier.OpenFlow", "Espalier.OpenFlow Entries Codecs Messages Connection")]
    public void No_folder_of_a_released_library_uses_one_above_it(string project, string folders)
    {
        var layering = Layering.ByFolder(project);

        Assert.Empty(layering.Violations(folders.Split(' ')));
        Assert.NotEmpty(layering.Violations([.. Enumerable.Reverse(folders.Split(' '))]));
    }

    [Theory]
    [InlineData("Southbound", "Agents")]
    [InlineData("Membership", "Agents")]
    [InlineData("Membership", "Bridging")]
    [InlineData("Sources", "Agents")]
    [InlineData("Planning", "Southbound")]
    [InlineData("Planning.Unicast", "Membership")]
    [InlineData("Planning.Unicast", "Planning.Streams")]
    [InlineData("Planning.Unicast", "Planning.Admission")]
    public void A_layer_of_the_engine_knows_nothing_of_one_that_it_has_no_need_of(string user, string used) =>
        Assert.Empty(Layering.ByNamespace("Espalier.Control", "Espalier.Control").Uses(user, used));

    [Fact]
    public void The_pipeline_knows_no_time() => Assert.Empty(
        Layering.ByNamespace("Espalier.Control", "Espalier.Control").Uses(
            (user, used) => user.Namespace?.FullName == "Espalier.Control.Pipeline" && used.Name == "Timers"));

    [Theory]
    [InlineData("Espalier.Control")]
    [InlineData("Espalier.Core")]
    public void No_part_can_be_given_a_delegate_by_which_to_ask_upward(string project) =>
        Assert.Empty(Layering.SettableDelegates(project));

    [Fact]
    public void A_settable_delegate_is_found() =>
        Assert.Equal(["Asker.Ask"], Layering.SettableDelegates("Espalier.Architecture.Tests"));

    [Fact]
    public void The_engine_names_no_algorithm()
    {
        var uses = Layering.ByNamespace("Espalier.Control", "Espalier.Control")
            .Uses((_, used) => used.Namespace?.FullName == "Espalier.Routing");

        Assert.Equal(["Algorithms", "Refiner"], uses.Select(use => use.Split('.')[^1]).Distinct().Order());
    }

    [Theory]
    [MemberData(nameof(Projects))]
    public void Every_folder_is_a_listed_layer_with_its_own_namespace(string project)
    {
        var root = TestData.InRepository($"src/{project}");
        var files = Directory.GetFiles(root, "*.cs", SearchOption.AllDirectories)
            .ToLookup(path => Path.GetDirectoryName(Path.GetRelativePath(root, path))!.Replace('/', '.'));

        Assert.Equal(
            Layers[project].Split(' ').Order(),
            files.Select(folder => folder.Key).Where(layer => layer != "").Order());
        foreach (var folder in files)
        {
            var declaration = $"namespace {$"{project}.{folder.Key}".TrimEnd('.')};";
            Assert.All(folder, path => Assert.Contains(declaration, File.ReadLines(path)));
        }
    }
}

/// <summary>What no part of the engine may be like.</summary>
internal sealed class Asker
{
    public Func<bool>? Ask { get; set; }
}
