using System.Text.Json;
using System.Text.Json.Nodes;
using Espalier.Core;

namespace Espalier.Plugins;

/// <summary>What a Python file defines.</summary>
/// <param name="Options">With their defaults.</param>
/// <param name="Methods">Those of its class; none if it has a function.</param>
internal sealed record PythonForm(Dictionary<string, JsonNode?> Options, List<string> Methods);

/// <summary>A reply of <c>worker.py</c>, or what stands for one when it has died.</summary>
/// <param name="Place">Equal for failures that need only be shown once.</param>
internal sealed record WorkerReply(string? Failure = null, string? Place = null, string? Traceback = null)
{
    public PythonForm? Form { get; init; }

    public List<string>? Path { get; init; }

    /// <summary>Pairs of parent and child.</summary>
    public List<string[]>? Tree { get; init; }

    /// <summary>Trees, by the names of their streams.</summary>
    public Dictionary<string, List<string[]>>? Moves { get; init; }

    public static WorkerReply Parse(string line) =>
        JsonSerializer.Deserialize<WorkerReply>(line, JsonSerializerOptions.Web)!;

    public PathAnswer AsPathAnswer() => new(Path, Failure) { Tree = Tree is null ? null : Edges(Tree) };

    public MoveAnswer AsMoveAnswer() => new([.. (Moves ?? []).Select(move => (move.Key, Edges(move.Value)))], Failure);

    private static List<(string, string)> Edges(List<string[]> pairs) => pairs.ConvertAll(pair => (pair[0], pair[1]));
}
