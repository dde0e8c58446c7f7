using System.Buffers;
using System.Text.Json;
using Espalier.Core;
using Espalier.Formats;

namespace Espalier.Plugins;

/// <summary>A request to <c>worker.py</c>.</summary>
/// <param name="Write">Writes its arguments.</param>
internal sealed record WorkerRequest(string Method, Action<Utf8JsonWriter> Write)
{
    /// <summary>One line of JSON.</summary>
    /// <param name="session">The run of the file that it is for.</param>
    public ReadOnlyMemory<byte> Encode(int session, TimeSpan timeout)
    {
        var buffer = new ArrayBufferWriter<byte>();
        using (var json = new Utf8JsonWriter(buffer))
        {
            json.WriteStartObject();
            json.WriteString("method", Method);
            json.WriteNumber("session", session);
            json.WriteNumber("timeout", timeout.TotalSeconds);
            Write(json);
            json.WriteEndObject();
        }

        buffer.Write("\n"u8);
        return buffer.WrittenMemory;
    }
}

/// <summary>
/// The requests that <c>worker.py</c> understands. Switches are given by their places in a list of names.
/// </summary>
internal static class WorkerProtocol
{
    public static WorkerRequest Close { get; } = new("close", _ => { });

    public static string MethodOf(NoticeKind kind) => kind == NoticeKind.Result ? "on_result" : "on_leave";

    /// <param name="algorithm">With none, the file is only asked what it defines.</param>
    public static WorkerRequest Load(string path, byte[] text, int seed, PythonAlgorithm? algorithm) =>
        new(algorithm is null ? "inspect" : "load", json =>
        {
            json.WriteString("file", path);
            json.WriteBase64String("text", text);
            json.WriteNumber("seed", seed);
            if (algorithm is not null)
            {
                json.WritePropertyName("options");
                json.WriteRawValue(algorithm.Options);
                json.WriteStartObject("times");
                json.WriteNumber("timeout", algorithm.Timeout.TotalSeconds);
                json.WriteNumber("period", algorithm.Period.TotalSeconds);
                json.WriteEndObject();
            }
        });

    public static WorkerRequest Route(PathQuestion question) => new("route", json =>
    {
        WriteNetwork(json, question.Network);
        WriteRequest(json, question.Tree, question.Member);
    });

    public static WorkerRequest Reoptimise(NetworkCopy network) =>
        new("reoptimise", json => WriteNetwork(json, network));

    public static WorkerRequest Tell(Notice notice) => new(MethodOf(notice.Kind), json =>
    {
        List(json, "names", notice.Names, json.WriteStringValue);
        WriteRequest(json, notice.Tree, notice.Member);
        json.WriteString("cause", notice.Cause is { } cause ? Values.KeyOf($"{cause}") : null);
        List(json, "path", notice.Path, node => json.WriteNumberValue(node.Index));
    });

    private static void WriteNetwork(Utf8JsonWriter json, NetworkCopy network)
    {
        json.WriteNumber("time", network.Time.TotalSeconds);
        List(json, "names", network.Nodes, node => json.WriteStringValue(node.Id));
        List(json, "switches", network.Switches, node =>
        {
            json.WriteStartArray();
            json.WriteNumberValue(node.Index);
            json.WriteStringValue(network.Nodes[node.Index].Label);
            json.WriteNumberValue(network.Entries[node.Index]);
            JsonSerializer.Serialize(json, network.Nodes[node.Index].Attributes);
            json.WriteEndArray();
        });
        WriteLinks(json, network.Links);
        List(json, "trees", network.Trees, tree => WriteTree(json, tree));
    }

    private static void WriteRequest(Utf8JsonWriter json, TreeCopy tree, NodeId member)
    {
        json.WriteNumber("member", member.Index);
        json.WritePropertyName("tree");
        WriteTree(json, tree);
    }

    private static void WriteTree(Utf8JsonWriter json, TreeCopy tree)
    {
        json.WriteStartObject();
        json.WriteString("stream", tree.Stream);
        json.WriteNumber("source", tree.Feed.Source.Index);
        json.WriteNumber("rate", tree.Rate.Megabits);
        json.WriteNumber("priority", tree.Priority);
        json.WritePropertyName("max_delay");
        JsonSerializer.Serialize(json, tree.Feed.Bound.Limit?.TotalMilliseconds);
        List(json, "switches", tree.Switches, each =>
            Row(json, each.Node.Index, each.Delay.TotalMilliseconds, each.IsMember ? 1 : 0));
        WriteLinks(json, tree.Links);
        json.WriteEndObject();
    }

    private static void WriteLinks(Utf8JsonWriter json, IEnumerable<GraphLink> links) =>
        List(json, "links", links, link => Row(
            json, link.From.Index, link.To.Index, link.Figures.Delay.TotalMilliseconds, link.Figures.Cost,
            link.Figures.Capacity.Megabits, link.Free.Megabits, link.Load.Used.Megabits, link.Load.Loss));

    private static void List<T>(Utf8JsonWriter json, string name, IEnumerable<T> items, Action<T> write)
    {
        json.WriteStartArray(name);
        foreach (var item in items)
        {
            write(item);
        }

        json.WriteEndArray();
    }

    private static void Row(Utf8JsonWriter json, params ReadOnlySpan<double> numbers)
    {
        json.WriteStartArray();
        foreach (var number in numbers)
        {
            json.WriteNumberValue(number);
        }

        json.WriteEndArray();
    }
}
