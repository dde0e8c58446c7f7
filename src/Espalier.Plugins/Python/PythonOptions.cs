using System.Globalization;
using System.Text.Json;
using System.Text.Json.Nodes;
using Espalier.Formats;

namespace Espalier.Plugins;

/// <summary>Reads the value of a Python file's option as the kind of thing that its default is.</summary>
internal static class PythonOptions
{
    public static JsonNode? Read(Section section, string key, YamlNode node, JsonNode? standard) =>
        standard?.GetValueKind() switch
        {
            JsonValueKind.True or JsonValueKind.False => section.Get(key, false),
            JsonValueKind.Number => section.Get(key, 0.0),
            JsonValueKind.String => section.Get(key, ""),
            JsonValueKind.Array when node is YamlScalar => new JsonArray(Plain(node)),
            _ => Plain(node),
        };

    /// <summary>A value as YAML itself would take it, where no default says more.</summary>
    private static JsonNode? Plain(YamlNode node) => node switch
    {
        YamlList list => new JsonArray([.. list.Items.Select(Plain)]),
        YamlMap map => new JsonObject(map.Entries.Values.ToDictionary(entry => entry.Key, entry => Plain(entry.Value))),
        YamlScalar { Text: "true" or "false" } scalar => scalar.Text == "true",
        YamlScalar { Text: var text } when double.TryParse(
            text, NumberStyles.Float, CultureInfo.InvariantCulture, out var number)
                && double.IsFinite(number) => number,
        _ => ((YamlScalar)node).Text,
    };
}
