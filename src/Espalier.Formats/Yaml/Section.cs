namespace Espalier.Formats;

/// <summary>
/// The keys of one YAML map. Asking for a key makes it known; a bad value is noted and the fallback given, so that
/// reading goes on. <see cref="Close"/> on the file's top section then reports everything, unknown keys included.
/// </summary>
public sealed class Section
{
    private readonly YamlMap map;
    private readonly List<string> known = [];
    private readonly List<Section> children = [];
    private readonly bool malformed;
    private HashSet<string>? failed;

    private Section(TextFile file, YamlNode node, string what)
    {
        File = file;
        map = node as YamlMap ?? new YamlMap(node.Line, []);
        IsBlank = HoldsNothing(node);
        malformed = node is not (YamlMap or YamlScalar { Text: null });
        if (malformed)
        {
            var found = node is YamlScalar scalar ? scalar.Text!.Quoted() : "a list";
            file.Error(node.Line, $"{what} should hold keys and values, as in 'key: value', but holds {found}");
        }
    }

    public TextFile File { get; }

    public int Line => map.Line;

    /// <summary>Whether every value asked for so far was usable.</summary>
    public bool IsValid => !malformed && failed is null;

    /// <summary>Whether nothing is written here but, at most, keys without values. <c>{}</c> is not blank.</summary>
    public bool IsBlank { get; }

    public static Section Open(TextFile file)
    {
        var format = FileFormats.Of(file, OtherFormats.Settings);
        var root = YamlDocument.Parse(file);
        return root is not YamlMap && format != FileFormat.Plain
            ? throw FileFormats.Misplaced(file, format, OtherFormats.Settings)
            : new(file, root, "the file");
    }

    /// <summary>
    /// A copy to be read and closed in this section's place, in which a path of keys leads to another value. Keys that
    /// are known stay known.
    /// </summary>
    public Section With(ReadOnlySpan<string> path, YamlNode value)
    {
        var copy = new Section(File, Replaced(map, path, value), "the file");
        copy.known.AddRange(known);
        return copy;
    }

    /// <summary>Whether the key is given. This does not make it known.</summary>
    public bool Has(string key) => map.Entries.ContainsKey(Names.Fold(key));

    public bool IsKnown(string key) => known.Contains(key);

    /// <summary>The key's raw value, for one that has several forms; null if it is not given.</summary>
    public YamlNode? Node(string key)
    {
        if (!IsKnown(key))
        {
            known.Add(key);
        }

        return map.Entries.GetValueOrDefault(Names.Fold(key))?.Value;
    }

    /// <summary>A value of a type that <see cref="Values"/> reads, an immutable array, or a record of such.</summary>
    public T Get<T>(string key, T fallback) =>
        Node(key) is { } node && Binding.Read(this, key, node, typeof(T), fallback) is T value ? value : fallback;

    /// <summary>What a key names; the default if none is given, or if finding it throws a format error.</summary>
    /// <param name="isList">The key may have several values, which are passed with commas between them.</param>
    public T? LookUp<T>(string key, Func<string, T?> find, bool isList = false)
    {
        try
        {
            var text = isList && Node(key) is YamlList
                ? string.Join(", ", Get<ImmutableArray<string>>(key, []))
                : Get<string?>(key, null);
            return text is null ? default : find(text);
        }
        catch (FormatException failure)
        {
            Fail(key, LineOf(key), $"{key}: {failure.Message}");
            return default;
        }
    }

    /// <summary>A value that must be given. Look at <see cref="IsValid"/> before using it.</summary>
    public T Require<T>(string key)
    {
        Check(key, Has(key), "is missing");
        return Get(key, default(T)!);
    }

    /// <summary>
    /// A copy of a record, with each public settable property that is not yet known read from its key.
    /// </summary>
    public T Bind<T>(T defaults)
        where T : class => (T)Binding.Bind(this, defaults);

    /// <summary>The map under a key, which is empty if the key is not given.</summary>
    public Section Child(string key) => Child(key, Node(key) ?? new YamlScalar(Line, null));

    /// <summary>The map under a key, where a single value is short for a map that gives it to one key.</summary>
    public Section Child(string key, YamlNode node, string shortFor) => Child(key, node is YamlScalar { Text: not null }
        ? new YamlMap(node.Line, new() { [Names.Fold(shortFor)] = new YamlEntry(node.Line, shortFor, node) })
        : node);

    public Section Child(string key, YamlNode node)
    {
        children.Add(new Section(File, node, key.Quoted()));
        return children[^1];
    }

    /// <summary>The items listed under a key. A single value counts as a list of one.</summary>
    public List<YamlNode> Items(string key) => Node(key) switch
    {
        null or YamlScalar { Text: null } => [],
        YamlList list => list.Items.FindAll(item => item is not YamlScalar { Text: null }),
        var single => [single],
    };

    /// <summary>The maps listed under a key.</summary>
    public List<Section> Children(string key) => Items(key).ConvertAll(item => Child(key, item));

    /// <summary>Reads a file that a key names. Its errors join this file's.</summary>
    public void ReadReferencedFile(string key, string path, string? encoding, Action<TextFile> read)
    {
        var errors = File.Diagnostics.ErrorCount;
        var found = File.Beside(path);
        File.Diagnostics.Opened(found);
        if (!Path.Exists(found))
        {
            Fail(key, LineOf(key), $"{key}: there is no file {found}");
            return;
        }

        File.Diagnostics.Capture(() => read(TextFile.Read(found, File.Diagnostics, encoding)));
        if (File.Diagnostics.ErrorCount > errors)
        {
            (failed ??= []).Add(key);
        }
    }

    /// <summary>Notes that a key, say, "must be above zero", unless something is wrong with it already.</summary>
    public void Check(string key, bool holds, string message)
    {
        if (!holds && !malformed && failed?.Contains(key) != true)
        {
            Fail(key, LineOf(key), $"{key.Quoted()} {message}");
        }
    }

    public void Fail(string key, int line, string message)
    {
        (failed ??= []).Add(key);
        File.Error(line, message);
    }

    public int LineOf(string key) => map.Entries.GetValueOrDefault(Names.Fold(key))?.Line ?? Line;

    /// <summary>Notes the unknown keys here and below, then throws if anything was wrong.</summary>
    public void Close()
    {
        if (map.Entries.Count > 1 && !known.Exists(Has)
            && 2 * map.Entries.Keys.Count(key => Names.IsMistyped(key, known)) < map.Entries.Count)
        {
            var keys = string.Join(", ", map.Entries.Values.Take(3).Select(entry => entry.Key.Quoted()));
            var taken = $"{OtherFormats.Settings}, and {OtherFormats.Lineups}";
            throw OtherFormats.Failure(File, $"another program's file, with the keys {keys}", taken);
        }

        ReportUnknownKeys();
        File.Diagnostics.ThrowIfFailed();
    }

    private static bool HoldsNothing(YamlNode node) => node switch
    {
        YamlMap { Entries: var entries } => entries.Count > 0 && entries.Values.All(entry => HoldsNothing(entry.Value)),
        YamlList { Items: var items } => items.Count > 0 && items.TrueForAll(HoldsNothing),
        _ => node is YamlScalar { Text: null },
    };

    private YamlNode Replaced(YamlNode? node, ReadOnlySpan<string> path, YamlNode value)
    {
        if (path is not [var key, .. var rest])
        {
            return value;
        }

        if (node is not (null or YamlMap or YamlScalar { Text: null }))
        {
            throw File.Failure(
                node.Line, $"this must be written as keys and values for {key.Quoted()} to be set in it");
        }

        var entries = new Dictionary<string, YamlEntry>((node as YamlMap)?.Entries ?? []);
        var old = entries.GetValueOrDefault(Names.Fold(key));
        entries[Names.Fold(key)] = new YamlEntry(value.Line, key, Replaced(old?.Value, rest, value));
        return new YamlMap(node?.Line ?? value.Line, entries);
    }

    private void ReportUnknownKeys()
    {
        var folded = known.Select(Names.Fold).ToHashSet();
        foreach (var (_, entry) in map.Entries.Where(entry => !folded.Contains(entry.Key)))
        {
            File.Error(entry.Line, $"unknown key {entry.Key.Quoted()}; {Advice(entry)}");
        }

        children.ForEach(child => child.ReportUnknownKeys());
    }

    private string Advice(YamlEntry entry) => entry switch
    {
        { Value: YamlScalar { Text: null } } when entry.Key.AsSpan().ContainsAny(":=") =>
            "a key is followed by a colon and a space",
        { Value: YamlScalar { Text: null } } when entry.Key is [>= '0' and <= '9', ..] =>
            "inside { } a comma ends the value, so write decimals with a point",
        _ when Names.Nearest(entry.Key, known) is { } nearest => $"the nearest known key is '{nearest}'",
        _ => "nothing can be set here",
    };
}
