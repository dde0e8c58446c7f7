using System.ComponentModel.DataAnnotations;
using System.Text.Json.Nodes;
using Espalier.Core;
using Espalier.Formats;

namespace Espalier.Plugins;

/// <summary>The <c>route</c> function or <c>Algorithm</c> class of a Python file, under the file's name.</summary>
internal sealed record PythonAlgorithm : CentralAlgorithm, IOpenKeys
{
    private readonly PythonFile file;

    public PythonAlgorithm(PythonFile file) => this.file = file;

    public override string Name => file.Name;

    /// <summary>A call that takes longer counts as a hang.</summary>
    [Range(typeof(TimeSpan), "00:00:00.010", "1.00:00:00")]
    public TimeSpan Timeout { get; init; } = TimeSpan.FromSeconds(5);

    /// <summary>The time between calls of <c>reoptimise</c>.</summary>
    [Range(typeof(TimeSpan), "00:00:00.100", "365.00:00:00")]
    public TimeSpan Period { get; init; } = TimeSpan.FromSeconds(10);

    /// <summary>
    /// The options that have been set, as a JSON object. It is text, so that equal ones compare equal.
    /// </summary>
    public string Options { get; private init; } = "{}";

    public IEnumerable<(string Key, string Value)> OpenKeys => Declared.Select(option =>
        (option.Key, JsonNode.Parse(Options)!.AsObject().TryGetPropertyValue(option.Key, out var value)
            ? value?.ToString() ?? "none"
            : option.Value?.ToString() ?? "none"));

    internal override bool SeesAllTrees => file.Form.Methods.Count > 0;

    internal override TimeSpan? MovePeriod => file.Form.Methods.Contains("reoptimise") ? Period : null;

    /// <summary>A file's own <c>timeout</c> or <c>period</c> is given ours.</summary>
    private IEnumerable<KeyValuePair<string, JsonNode?>> Declared =>
        file.Form.Options.Where(option => option.Key is not ("timeout" or "period"));

    public override PathAnswer FindPath(PathQuestion question) =>
        file.Call(this, question.Network.Asker, WorkerProtocol.Route(question)).AsPathAnswer();

    public object WithKeysOf(Section section)
    {
        var options = JsonNode.Parse(Options)!.AsObject();
        foreach (var (key, standard) in Declared)
        {
            if (!section.IsKnown(key) && section.Node(key) is { } node)
            {
                options[key] = PythonOptions.Read(section, key, node, standard);
            }
        }

        return this with { Options = options.ToJsonString() };
    }

    internal override MoveAnswer FindMoves(NetworkCopy network) =>
        file.Call(this, network.Asker, WorkerProtocol.Reoptimise(network)).AsMoveAnswer();

    internal override bool ListensTo(NoticeKind kind) => file.Form.Methods.Contains(WorkerProtocol.MethodOf(kind));

    internal override string? Hear(Notice notice) => file.Call(this, notice.Asker, WorkerProtocol.Tell(notice)).Failure;

    internal override string? Close(CentralRouter asker) => file.Close(asker);
}
