using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Espalier.Server.Loop;
using Grpc.Core;

namespace Espalier.Server.Intents;

/// <summary>
/// The intents as YAML. An entry is its kind and its stored form, so a new kind needs nothing here. The format's number
/// comes last, which gives away a file that has been cut short.
/// </summary>
internal static partial class StateFile
{
    private const string Format = "1";

    public static string Write(IntentSet intents)
    {
        var text = new StringBuilder("# What commands have stored in Espalier. 'espalier import' restores it.\n");
        text.Append(intents.Entries.IsEmpty ? "entries: []\n" : "entries:\n");
        foreach (var (key, intent) in intents.Entries)
        {
            text.Append($"  - {key.Split('/')[0]}: {AsYaml(JsonNode.Parse(IntentCodec.Format(intent))!)}\n");
        }

        return text.Append($"format: {Format}\n").ToString();
    }

    /// <exception cref="InputException">It lists every entry that cannot be read.</exception>
    public static IntentSet Read(TextFile file)
    {
        var top = Section.Open(file);
        if (!top.Has("entries") || top.Node("format") is not YamlScalar { Text: { } format })
        {
            throw file.Failure(0, top.Has("entries")
                ? $"the last line, 'format: {Format}', is missing, so the file may have been cut short"
                : "there are no 'entries', so this is not a file from 'espalier export state'");
        }

        if (format != Format)
        {
            throw file.Failure(top.LineOf("format"), $"the format is {format.Quoted()}; this release reads {Format}");
        }

        var (entries, lines) = (IntentSet.Empty.Entries.ToBuilder(), new Dictionary<string, int>());
        foreach (var item in top.Items("entries"))
        {
            file.Try(item.Line, () =>
            {
                var intent = ReadEntry(item);
                var key = IntentCodec.KeyOf(intent);
                entries[key] = lines.TryAdd(key, item.Line)
                    ? intent
                    : throw new FormatException($"{key.Quoted()} is already given on line {lines[key]}");
            });
        }

        top.Check(
            "entries", entries.Count <= IntentRegistry.MaxEntries,
            $"are more than the {IntentRegistry.MaxEntries} that a store can hold");
        top.Close();
        return new IntentSet(entries.ToImmutable());
    }

    private static object ReadEntry(YamlNode item)
    {
        if (item is not YamlMap { Entries.Count: 1 } map
            || map.Entries.Values.Single() is not { Value: YamlMap fields } entry)
        {
            throw new FormatException("an entry is one kind with its fields, as in 'join: { port: …, group: … }'");
        }

        try
        {
            var intent = IntentCodec.Parse(entry.Key, AsJson(fields)!.ToJsonString());

            // A join under another name of its port could not be ended by 'leave'.
            return intent is StaticJoin join && !NumberedPort().IsMatch(join.Port)
                ? throw new FormatException($"join: port: {join.Port.Quoted()} is not written as s1:3")
                : intent;
        }
        catch (Exception failure) when (failure is IOException or RpcException)
        {
            var cause = (failure as RpcException)?.Status.Detail ?? failure.Message;
            throw new FormatException($"{entry.Key.Quoted()}: {cause.TrimEnd('.')}");
        }
    }

    // The API's JSON takes a number in quotes, so only true and false have to be told from text.
    private static JsonNode? AsJson(YamlNode node) => node switch
    {
        YamlMap map => new JsonObject(
            map.Entries.Values.Select(entry => KeyValuePair.Create(entry.Key, AsJson(entry.Value)))),
        YamlList list => new JsonArray([.. list.Items.Select(AsJson)]),
        YamlScalar { IsPlain: true } word when bool.TryParse(word.Text, out var truth) => truth,
        _ => ((YamlScalar)node).Text,
    };

    private static string AsYaml(JsonNode node) => node switch
    {
        JsonObject map => $"{{ {string.Join(", ", map.Select(field => $"{field.Key}: {AsYaml(field.Value!)}"))} }}",
        JsonArray list => $"[{string.Join(", ", list.Select(item => AsYaml(item!)))}]",
        _ when node.GetValueKind() == JsonValueKind.String =>
            $"\"{NeedsEscape().Replace(node.GetValue<string>(), Escape)}\"",
        _ => node.ToJsonString(),
    };

    private static string Escape(Match letter) =>
        letter.Value is "\"" or "\\" ? $"\\{letter.Value}" : $"\\u{(int)letter.Value[0]:x4}";

    /// <summary>Besides YAML's own, the invisible letters and spaces, which reading a file would tidy away.</summary>
    [GeneratedRegex("""["\\\p{Cc}\p{Cf}\p{Cn}\p{Z}\ufffd-[ ]]""")]
    private static partial Regex NeedsEscape();

    [GeneratedRegex("^.+:[0-9]+$")]
    private static partial Regex NumberedPort();
}
