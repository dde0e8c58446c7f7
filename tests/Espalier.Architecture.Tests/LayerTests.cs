namespace Espalier.Architecture.Tests;

public class LayerTests
{
    // Each project's folders, lowest first. A folder may use only those before it. Files directly in the project's
    // folder are the top layer.
    private static readonly Dictionary<string, string> Layers = new()
    {
        ["Espalier.Server"] =
            "Primitives Telemetry Store Switches Loop Messages Intents Standby Queries Monitoring Map Api Hosting",
    };

    public static TheoryData<string> Projects => [.. Layers.Keys];

    [Theory]
    [MemberData(nameof(Projects))]
    public void No_layer_uses_one_above_it(string project)
    {
        var violations = new Layering(project, Layers[project].Split(' ')).Violations(project);

        Assert.True(violations.Count == 0, string.Join('\n', violations));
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
            files.Select(folder => folder.Key.Split('.')[0]).Where(layer => layer != "").Distinct().Order());
        foreach (var folder in files)
        {
            var declaration = $"namespace {$"{project}.{folder.Key}".TrimEnd('.')};";
            Assert.All(folder, path => Assert.Contains(declaration, File.ReadLines(path)));
        }
    }
}
