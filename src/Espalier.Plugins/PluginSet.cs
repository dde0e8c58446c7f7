using System.Diagnostics;
using System.Runtime.Loader;
using System.Security.Cryptography;
using Espalier.Core;
using Espalier.Formats;
using Espalier.Routing;
using Espalier.Settings;

namespace Espalier.Plugins;

/// <summary>The algorithms of users' files. They can be named like any other until the set is disposed of.</summary>
public sealed class PluginSet : IDisposable
{
    /// <summary>In configurations and scenarios, an algorithm's name is a key beside these.</summary>
    private static readonly string[] Keys =
    [
        .. typeof(Configuration).GetProperties().Select(property => property.Name),
        "kind", "title", "trials", "seed", "sweep", "topology", "workload", "algorithms", "oracle",
        "paired_with", "failures",
    ];

    private readonly List<Algorithm> added = [];
    private readonly List<PythonFile> files = [];

    private PluginSet()
    {
    }

    public IReadOnlyList<Algorithm> Added => added;

    /// <summary>The SHA-256 of each file in hexadecimal, by the file's name.</summary>
    internal SortedDictionary<string, string> Digests { get; } = new(StringComparer.Ordinal);

    /// <summary>Whether a file may stop in the debugger, which then needs the terminal to itself.</summary>
    internal bool HasBreakpoint => files.Exists(file => file.HasBreakpoint);

    /// <summary>Whether a word has the ending of a plug-in's file.</summary>
    public static bool IsFile(string word) => Path.GetExtension(word).ToLowerInvariant() is ".py" or ".dll";

    /// <summary>Whether an exception came from, or through, the code of a user's assembly.</summary>
    public static bool Threw(Exception failure) => new StackTrace(failure).GetFrames().Any(frame =>
        frame.GetMethod() is { } method
        && AssemblyLoadContext.GetLoadContext(method.Module.Assembly) is PluginAssembly);

    /// <param name="log">Gets the tracebacks of Python files, from any thread.</param>
    /// <param name="followsEdits">An edit to a Python file applies to the next join.</param>
    /// <exception cref="InputException">A file cannot be used.</exception>
    public static PluginSet Load(IEnumerable<string> paths, TextWriter log, bool followsEdits = false)
    {
        var set = new PluginSet();
        try
        {
            foreach (var path in paths.DistinctBy(path => path == "" ? path : Path.GetFullPath(path)))
            {
                set.Read(path, TextWriter.Synchronized(log), followsEdits).ForEach(each => set.Add(path, each));
            }

            return set;
        }
        catch
        {
            set.Dispose();
            throw;
        }
    }

    public void Dispose()
    {
        added.ForEach(Algorithms.Remove);
        files.ForEach(file => file.Dispose());
    }

    private List<Algorithm> Read(string path, TextWriter log, bool followsEdits)
    {
        if (!IsFile(path) || !File.Exists(path))
        {
            throw new InputException(
                path, 0, IsFile(path) ? "there is no such file" : "a plug-in is a .py file or a .dll file");
        }

        Digests[Path.GetFileName(path)] = Convert.ToHexStringLower(SHA256.HashData(File.ReadAllBytes(path)));
        if (path.EndsWith(".dll", StringComparison.OrdinalIgnoreCase))
        {
            return PluginAssembly.AlgorithmsIn(path);
        }

        files.Add(new PythonFile(path, followsEdits, log));
        return [new PythonAlgorithm(files[^1])];
    }

    private void Add(string path, Algorithm algorithm)
    {
        var name = algorithm.Name ?? "";
        bool IsSame(string other) => Names.Fold(other) == Names.Fold(name);
        var problem = name == "" || !name.All(letter => char.IsLetterOrDigit(letter) || letter is '-' or '_')
            ? "may have only letters, digits, - and _"
            : Algorithms.All.Any(other => IsSame(other.Name)) ? "is taken by another algorithm"
            : Keys.Any(IsSame) ? "has a meaning of its own in configurations or scenarios"
            : null;
        if (problem is not null)
        {
            throw new InputException(path, 0, $"the name {name.Quoted()} {problem}; choose another");
        }

        Algorithms.Add(algorithm);
        added.Add(algorithm);
    }
}
