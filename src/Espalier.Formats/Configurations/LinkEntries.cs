using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Formats;

/// <summary>Reads the <c>links</c> of a configuration.</summary>
internal static class LinkEntries
{
    public static List<LinkSetting> Read(Section top)
    {
        var named = new Dictionary<string, string?>(StringComparer.OrdinalIgnoreCase);
        return top.Children("links").ConvertAll(entry => ReadEntry(entry, named));
    }

    /// <param name="named">The port of each name so far.</param>
    private static LinkSetting ReadEntry(Section entry, Dictionary<string, string?> named)
    {
        var ends = entry.Get<ImmutableArray<string>>("between", []);
        var (ports, isBond) = (entry.Get<ImmutableArray<string>>("at", []), entry.Get("bond", false));
        var link = entry.Bind(new LinkSetting
        {
            Between = ends is [var a, var b] ? (a, b) : null,
            At = ports.FirstOrDefault(),
            Bond = isBond ? ports : [],
            Vlan = PortVlanKeys.ReadAccess(entry),
            Vlans = PortVlanKeys.ReadAllowed(entry),
        });
        if (entry.Has("between"))
        {
            entry.Check("between", ends is [{ Length: > 0 }, { Length: > 0 }] && ends[0] != ends[1],
                "takes two different switches, as in [s1, s2]");
            entry.Check("at", !entry.Has("at"), "cannot stand beside 'between'");
            entry.Check("hosts", link.Hosts is null, "needs 'at', and cannot stand beside 'between'");
            entry.Check("max_channels", link.MaxChannels is null, "needs 'at', and cannot stand beside 'between'");
            entry.Check("name", link.Name is null, "needs 'at', and cannot stand beside 'between'");
        }
        else
        {
            entry.Check("between", entry.Has("at"), "or 'at' must say which link is meant");
        }

        entry.Check("at", !entry.Has("at") || (!ports.IsEmpty && !ports.Contains("")),
            "takes a port, as in s1-eth3 or s1:3");
        entry.Check("at", isBond || ports.Length < 2, "takes several ports only with 'bond: true'");
        entry.Check("bond", !isBond || ports.Distinct().Count() > 1,
            "needs two ports or more, as in 'at: [s1-eth3, s1-eth4]'");
        entry.Check("capacity", link.Capacity != Rate.Zero, "must be above zero");
        if (link.Name is { } name)
        {
            var isLikeAnother = name.Trim() == "" || IpAddress.TryParse(name, out _)
                || (name.Split(':') is [_, .., var number] && number.All(char.IsAsciiDigit));
            entry.Check("name", !isLikeAnother, "must not be empty, or look like an address or a port such as s1:3");
            entry.Check("name", named.TryAdd(name, link.At) || named[name] == link.At, $"is taken by {named[name]}");
        }

        return link;
    }
}
