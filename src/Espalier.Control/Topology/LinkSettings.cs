using System.Globalization;
using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.OpenFlow;
using Espalier.Settings;

namespace Espalier.Control.Topology;

/// <summary>
/// Works out a link's figures from the configuration, and from what the sidecars and the switches say where it is
/// silent.
/// </summary>
internal sealed class LinkSettings
{
    private static readonly Rate AssumedCapacity = Rate.FromMegabits(1000);

    private readonly ImmutableArray<LinkSetting> settings;
    private readonly ILookup<string, int> byPlace;
    private readonly HashSet<int> used = [];

    public LinkSettings(ImmutableArray<LinkSetting> settings)
    {
        this.settings = settings;
        HasBonds = settings.Any(setting => !setting.Bond.IsEmpty);
        byPlace = settings
            .SelectMany((setting, index) => Places(setting).Select(place => (place, index)))
            .ToLookup(entry => entry.place, entry => entry.index);
    }

    public bool HasBonds { get; }

    /// <summary>The entries that no link has matched so far.</summary>
    public IEnumerable<string> Unused => settings
        .Where((_, index) => !used.Contains(index))
        .Select(setting => setting.Between is var (a, b) ? $"between {a} and {b}" : $"at {setting.At}");

    /// <summary>The ports that a user's text, such as <c>s1:3</c>, <c>s1-eth3</c> or a name, stands for.</summary>
    public static IEnumerable<Port> PortsNamed(string text, IReadOnlyList<Switch> switches)
    {
        var colon = text.LastIndexOf(':');
        if (colon <= 0 || NumberIn(text[(colon + 1)..]) is not { } number)
        {
            return switches.SelectMany(each => each.Ports.Values)
                .Where(port => port.Description.Name == text
                    || text.Equals(port.Name, StringComparison.OrdinalIgnoreCase))
                .Select(port => port.Switch.PortFor(port.Id.Value)!);
        }

        var (name, id) = (text[..colon], IdIn(text[..colon]));
        return switches.Where(each => each.Name == name || each.Datapath.Id == id)
            .Select(each => each.PortFor(number))
            .OfType<Port>();
    }

    /// <summary>The index of the last entry that puts a port in a bond.</summary>
    public int? BondOf(Port port) =>
        Find(Spellings(port)).Select(index => (int?)index).LastOrDefault(index => !settings[index!.Value].Bond.IsEmpty);

    public string? NameOf(Port port) =>
        Find(BondSpellings(port)).Select(index => settings[index].Name).LastOrDefault(name => name is not null);

    public int? MaxChannelsOf(Port port) =>
        Find(BondSpellings(port)).Select(index => settings[index].MaxChannels).LastOrDefault(most => most.HasValue);

    public bool LeadsToHosts(Port port) =>
        Find(BondSpellings(port)).Select(index => settings[index].Hosts).LastOrDefault(said => said.HasValue) ?? false;

    /// <param name="far">The port at the other end; null on a link to hosts.</param>
    public (LinkFigures Figures, (Origin, Origin, Origin) Origins) Resolve(Port near, Port? far, TimeSpan measured)
    {
        var matches = Matching(near, far);
        used.UnionWith(matches);
        T? Last<T>(Func<LinkSetting, T?> figure)
            where T : struct => matches.Select(index => figure(settings[index])).LastOrDefault(value => value.HasValue);

        var (capacity, delay, cost) = (Last(s => s.Capacity), Last(s => s.Delay), Last(s => s.Cost));

        // A bond sends by one member at a time. The speed that a switch's own interface reports means nothing.
        var ends = new[] { near, far ?? near }
            .SelectMany(port => port.Bond.IsEmpty ? [port] : port.Bond.Where(member => member.Description.IsUp))
            .ToList();
        var speed = ends.Where(port => port.Description.BitsPerSecond > 0 && port.Id.Value != PortNumber.Local)
            .Where(port => port.Report is not { IsVirtual: true, Rate: not null })
            .Min(port => (Rate?)new Rate(port.Description.BitsPerSecond));
        var shaped = ends.Min(port => port.Report?.Rate) is { } least && !(least > speed) ? least : (Rate?)null;
        var added = ends.Max(port => port.Report?.Delay);
        return (
            new LinkFigures(capacity ?? shaped ?? speed ?? AssumedCapacity, delay ?? added ?? measured, cost ?? 1),
            (
                capacity.HasValue ? Origin.Configured
                    : shaped.HasValue ? Origin.Shaper
                    : speed.HasValue ? Origin.PortSpeed
                    : Origin.Default,
                delay.HasValue ? Origin.Configured
                    : added.HasValue ? Origin.Shaper
                    : far is null ? Origin.Default
                    : Origin.Measured,
                cost.HasValue ? Origin.Configured : Origin.Default));
    }

    public TimeSpan? WaitOf(Port near, Port? far) =>
        Matching(near, far).Select(index => settings[index].Wait).LastOrDefault(wait => wait.HasValue);

    /// <summary>Those of the configuration, or else those of the bridge's own database.</summary>
    public PortVlans VlansOf(Port port) => PortVlans.Of(
        Find(Spellings(port)).Select(index => settings[index])
            .LastOrDefault(each => each is not { Vlan: null, Vlans: null }))
        ?? port.Switch.OwnVlans.GetValueOrDefault(port.Description.Name, PortVlans.All);

    private static IEnumerable<string> Places(LinkSetting setting) => setting.Between is var (a, b)
        ? Pairs(SwitchSpellings(a), SwitchSpellings(b))
        : (setting.Bond.IsEmpty ? [setting.At ?? ""] : setting.Bond).SelectMany(PortSpellings);

    private static uint? NumberIn(string text) => text.Equals("LOCAL", StringComparison.OrdinalIgnoreCase)
        ? PortNumber.Local
        : uint.TryParse(text, NumberStyles.None, null, out var number) ? number : null;

    private static IEnumerable<string> Pairs(string[] first, string[] second) =>
        first.SelectMany(a => second.Select(b => string.CompareOrdinal(a, b) < 0 ? $"{a}\n{b}" : $"{b}\n{a}"));

    /// <summary>A switch's text is a name, or an id.</summary>
    private static SwitchId? IdIn(string text) => DatapathIds.TryParse(text, out var id) ? new SwitchId(id) : null;

    private static string[] SwitchSpellings(string text) => IdIn(text) is { } id ? [text, id.ToString()] : [text];

    private static IEnumerable<string> PortSpellings(string text) => text.LastIndexOf(':') is > 0 and var colon
        && NumberIn(text[(colon + 1)..]) is { } number
        ? SwitchSpellings(text[..colon]).Select(owner => $"{owner}:{new PortId(number)}")
        : [text];

    private static string[] Spellings(Switch owner) => [owner.Name, owner.Datapath.Id.ToString()];

    private static string[] Spellings(Port port) =>
        [port.Description.Name, .. Spellings(port.Switch).Select(owner => $"{owner}:{port.Id}")];

    private static IEnumerable<string> BondSpellings(Port port) =>
        port.Bond.IsEmpty ? Spellings(port) : port.Bond.SelectMany(Spellings);

    /// <summary>The entries for a link, with those that win last.</summary>
    private int[] Matching(Port near, Port? far) => far is null
        ? [.. Find(BondSpellings(near))]
        : [
            .. Find(Pairs(Spellings(near.Switch), Spellings(far.Switch))),
            .. Find(BondSpellings(near).Concat(BondSpellings(far))),
        ];

    private IEnumerable<int> Find(IEnumerable<string> places) => places.SelectMany(place => byPlace[place]).Order();
}
