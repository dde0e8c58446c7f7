using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>
/// A scenario's <c>sweep</c>. It has a point for each combination of its keys' values, and the last key changes
/// fastest.
/// </summary>
public sealed class ParameterSweep
{
    private const int MaxPoints = 1000;

    private ParameterSweep(List<SweptKey> keys)
    {
        Keys = [.. keys];
        Points = [.. keys.Aggregate(
            (IEnumerable<int[]>)[[]],
            (points, key) => points.SelectMany(point => key.Labels.Select((_, value) => (int[])[.. point, value])))];
        Labels = [.. Points.Select(point => string.Join(", ", Keys.Zip(point, (key, value) => key.Labels[value])))];
    }

    public ImmutableArray<SweptKey> Keys { get; }

    /// <summary>For each point, which of its values each key has.</summary>
    public ImmutableArray<int[]> Points { get; }

    /// <summary>The keys, with commas between them.</summary>
    public string Key => string.Join(", ", Keys.Select(key => key.Key));

    /// <summary>Each point's values as the file spells them, with commas between them.</summary>
    public ImmutableArray<string> Labels { get; }

    /// <summary>The unit of <see cref="ValueAt"/>.</summary>
    public string Unit => Keys is [var only] ? only.Unit : "";

    /// <summary>Null if the scenario has no sweep. Keys that have been read by now cannot be swept.</summary>
    public static ParameterSweep? Read(Section top)
    {
        var node = top.Node("sweep");
        var entries = (node as YamlMap)?.Entries.Values.ToList() ?? [];
        if (entries.Count == 0 || !entries.TrueForAll(entry => entry.Value is YamlList { Items: [_, ..] }))
        {
            top.Check("sweep", node is null,
                "takes keys and their values, as in { workload.max_delay: [80ms, 120ms] }");
            return null;
        }

        var keys = entries.ConvertAll(entry => new SweptKey(
            string.Join('.', entry.Key.ToLowerInvariant().Split('.', StringSplitOptions.TrimEntries)),
            ((YamlList)entry.Value).Items));
        foreach (var key in keys.Select(each => each.Key))
        {
            var first = key.Split('.')[0];
            top.Check("sweep", !top.IsKnown(first) && first is not ("algorithms" or "oracle"),
                $"cannot vary {first.Quoted()}");
            top.Check("sweep", key.Count('.') < InputLimits.Nesting, "names a key that is nested too deeply");
        }

        top.Check("sweep", keys.Aggregate(1.0, (points, key) => points * key.Labels.Length) <= MaxPoints,
            $"is over the limit of {MaxPoints} points");
        return top.IsValid ? new ParameterSweep(keys) : null;
    }

    /// <summary>With several keys, each has a column of its own at the end of every table.</summary>
    public static IEnumerable<string> ColumnsOf(ParameterSweep? sweep) =>
        sweep is { Keys.Length: > 1 } ? sweep.Keys.Select(key => key.Key) : [];

    public static IEnumerable<object?> CellsOf(ParameterSweep? sweep, int point) =>
        sweep is { Keys.Length: > 1 } ? sweep.Keys.Zip(sweep.Points[point], (key, value) => key.CellOf(value)) : [];

    /// <summary>A point in files: a number if one quantity is swept, or else its label.</summary>
    public object? ValueAt(int point) => Keys is [var only] ? only.CellOf(point) : Labels[point];

    /// <summary>The scenario as it reads at each point. A key is set before those that lie under it.</summary>
    public IEnumerable<Section> Apply(Section top) => Points.Select(point => Keys
        .Zip(point, (key, value) => (Path: key.Key.Split('.'), Value: key.Nodes[value]))
        .OrderBy(each => each.Path.Length)
        .Aggregate(top, (section, each) => section.With(each.Path, each.Value)));
}
