using Espalier.Core;

namespace Espalier.Formats;

/// <summary>The named values on a node or an edge, and their conversion to a node or link.</summary>
internal sealed class Attributes(int line)
{
    private readonly Dictionary<string, (string Text, int Line)> values = [];
    private readonly Dictionary<string, string> asSpelled = [];

    public int Line => line;

    public string? this[string name] => values.TryGetValue(name, out var value) ? value.Text : null;

    /// <exception cref="FormatException">The node or edge lacks it.</exception>
    public string Required(string name, string kind) =>
        this[name] ?? throw new FormatException($"the {kind} has no '{name}'");

    /// <summary>Sets a value, unless it is set already or is blank.</summary>
    public void SetIfAbsent(string name, string text, int onLine)
    {
        if (!string.IsNullOrWhiteSpace(text) && values.TryAdd(Names.Fold(name), (text.Trim(), onLine)))
        {
            asSpelled[name] = text.Trim();
        }
    }

    public ParsedNode ToNode(TextFile file, string id)
    {
        var latitude = Read<double>(file, Coordinate, "latitude", "lat");
        var longitude = Read<double>(file, Coordinate, "longitude", "lon", "lng");
        Coordinates? location = latitude is { } north && longitude is { } east ? new Coordinates(north, east) : null;
        if (Math.Abs(latitude ?? 0) > 90 || Math.Abs(longitude ?? 0) > 360)
        {
            file.Warn(line, $"node {id.Quoted()} has coordinates that are not on the Earth: left out");
            location = null;
        }

        return new ParsedNode(line, id, this["label"] ?? this["name"], location) { Attributes = asSpelled };

        static double? Coordinate(string text) =>
            Names.Fold(text) is "none" or "nan"
                ? null
                : Numbers.Parse(text, text.Contains(',') ? DecimalMark.ShownComma : DecimalMark.Point);
    }

    public ParsedLink ToLink(TextFile file, string from, string to, bool directed) => new(line, from, to)
    {
        Directed = directed,
        Delay = Read<TimeSpan>(file, text => Quantities.ParseTime(text, "ms"), "delay", "delayms", "latency"),
        Cost = Read<double>(file, text => Numbers.Parse(text), "cost", "weight"),
        Capacity = Read<Rate>(file, text => Quantities.ParseRate(text, "Mbps"),
            "capacity", "capacitymbps", "bandwidth", "bw")
            ?? Read<Rate>(file, text => Quantities.ParseRate(text, "bps"), "linkspeedraw"),
    };

    private T? Read<T>(TextFile file, Func<string, T?> parse, params string[] names)
        where T : struct
    {
        if (Array.Find(names, values.ContainsKey) is not { } name)
        {
            return null;
        }

        try
        {
            return parse(values[name].Text);
        }
        catch (FormatException failure)
        {
            file.Error(values[name].Line, $"{name}: {failure.Message}");
            return null;
        }
    }
}
