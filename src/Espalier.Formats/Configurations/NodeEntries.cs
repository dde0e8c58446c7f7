using Espalier.Settings;

namespace Espalier.Formats;

/// <summary>Reads <c>nodes</c>. An entry replaces an earlier file's for the same switch.</summary>
internal static class NodeEntries
{
    public static ImmutableArray<NodeSetting> Read(Section top, ImmutableArray<NodeSetting> before)
    {
        var nodes = before.ToDictionary(node => node.Switch);
        foreach (var entry in top.Children("nodes"))
        {
            var name = entry.Require<string>("switch");
            var id = entry.Get("id", name);
            var given = entry.Child("attributes");
            var attributes = ((entry.Node("attributes") as YamlMap)?.Entries.Values ?? Enumerable.Empty<YamlEntry>())
                .ToImmutableSortedDictionary(each => each.Key, each => given.Get(each.Key, ""), StringComparer.Ordinal);
            var node = new NodeSetting(name, id, entry.Get("label", id), attributes);
            entry.Check("id", !nodes.Values.Any(other => other.Id == id && other.Switch != name),
                "is another switch's");
            if (entry.IsValid)
            {
                nodes[name] = node;
            }
        }

        return nodes.Count == 0 ? before : [.. nodes.Values];
    }
}
