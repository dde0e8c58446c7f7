namespace Espalier.Formats;

/// <summary>Reads the <c>routers</c> of a configuration.</summary>
internal static class RouterEntries
{
    /// <summary>Lists add up. Null stands for no list at all, which has the router ports learnt.</summary>
    public static ImmutableArray<string>? Read(Section top, ImmutableArray<string>? before)
    {
        if (top.Node("routers") is not { } node)
        {
            return before;
        }

        // Without a value it could mean either "learn them" or "there are none".
        var items = top.Items("routers");
        top.Check("routers", items.Count > 0 || node is YamlList { Items.Count: 0 },
            "has no value; list ports as in [{ at: s1-eth5 }], write [] for none, or leave it out to have them learnt");
        var ports = items.Select(item => ReadEntry(top, item)).OfType<string>();
        return [.. (before ?? []).Concat(ports).Distinct()];
    }

    private static string? ReadEntry(Section top, YamlNode item)
    {
        if (item is not YamlMap)
        {
            top.Fail("routers", item.Line, "'routers' takes a list of ports, as in [{ at: s1-eth5 }]");
            return null;
        }

        var entry = top.Child("routers", item);
        var port = entry.Get<string?>("at", null);
        entry.Check("at", entry.Has("at"), "must say which port leads to the router");
        entry.Check("at", !string.IsNullOrWhiteSpace(port), "takes a port, as in s1-eth3 or s1:3");
        entry.Check("at", !Core.IpAddress.TryParse(port, out _),
            "takes the switch's port, as in s1-eth3 or s1:3, and not the router's address");
        return port;
    }
}
