using Espalier.Core;
using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>A link fails, or is mended.</summary>
internal readonly record struct LinkEvent(TimeSpan Time, LinkId Link, bool IsUp);

/// <summary>
/// A scenario's <c>failures</c>: a list of them, or links that fail at random and are mended after a while.
/// </summary>
public sealed record LinkFailures
{
    private const string Key = "failures";
    private const int MostFailures = 1_000_000;

    /// <summary>The mean of the exponential time between failures, in the whole network; null for none.</summary>
    public TimeSpan? Gap { get; init; }

    /// <summary>The mean of the exponential time until a link is mended.</summary>
    public TimeSpan Repair { get; init; } = TimeSpan.FromSeconds(10);

    public IEnumerable<(string Name, string Value)> Parameters =>
    [
        ("Link failures", Gap is { } gap ? $"one in {gap.InWords()}, each for {Repair.InWords()}"
            : Listed.Count > 0 ? string.Join("; ", Listed.Select(failure => failure.Words))
            : "none"),
    ];

    private List<Outage> Listed { get; init; } = [];

    public static LinkFailures Read(Section top, TopologyPlan plan, Workload workload)
    {
        if (top.Node(Key) is YamlList || (top.Node(Key) as YamlMap)?.Entries.ContainsKey("link") == true)
        {
            top.Check(Key, !plan.IsRandom, "can name links only of a topology file, or of a fat tree");
            return new()
            {
                Listed = top.Children(Key).ConvertAll(entry => ReadOutage(entry, plan.File, workload.Zero)),
            };
        }

        var section = top.Child(Key);
        var failures = section.Bind(new LinkFailures());
        section.Check("gap", !(failures.Gap?.TotalSeconds * MostFailures <= workload.Length.TotalSeconds),
            $"makes over {MostFailures:N0} failures in a trial");
        section.Check("repair", failures.Repair.TotalDays <= 3650, "is longer than ten years");
        return failures;
    }

    /// <summary>The events in order: all that are listed, or else random ones up to a time.</summary>
    internal List<LinkEvent> Draw(List<LinkId> links, TimeSpan end, Random random)
    {
        // A failure of a link that is down already is left out.
        List<LinkEvent> events = [];
        Dictionary<LinkId, TimeSpan> mendedAt = [];
        TimeSpan? NextGap() => Gap * random.NextExponential();
        for (var now = NextGap(); now < end && links.Count > 0; now += NextGap())
        {
            var link = links[random.Next(links.Count)];
            if (mendedAt.GetValueOrDefault(link) <= now)
            {
                mendedAt[link] = now.Value + (Repair * random.NextExponential());
                events.AddRange(new LinkEvent(now.Value, link, IsUp: false), new(mendedAt[link], link, IsUp: true));
            }
        }

        // A link is mended only when the last of its listed failures has ended.
        bool IsDown(LinkId link, TimeSpan time) =>
            Listed.Exists(each => each.Links.Contains(link) && each.From <= time && time < each.Until);
        var listed =
            from failure in Listed
            from link in failure.Links
            from time in new[] { failure.From, failure.Until }
            where time < TimeSpan.MaxValue && (time == failure.From || time < end)
            select new LinkEvent(time, link, !IsDown(link, time));
        return [.. events.Where(each => each.Time < end).Concat(listed).OrderBy(each => each.Time)];
    }

    private static Outage ReadOutage(Section entry, TopologyFile? file, TimeSpan zero)
    {
        var (at, length) = (entry.Require<TimeSpan>("at"), entry.Get<TimeSpan?>("for", null));
        entry.Check("link", entry.Has("link"), "is missing");
        var names = entry.Get<ImmutableArray<string>>("link", []);
        var links = entry.LookUp("link", _ => file is null || names.IsEmpty ? null : Find(file, names), isList: true);
        return new Outage(
            $"{string.Join('-', names)} at {at.InWords()}{(length is { } time ? $" for {time.InWords()}" : "")}",
            links ?? [],
            zero + at,
            zero + at + length ?? TimeSpan.MaxValue);
    }

    /// <summary>
    /// Every link between two nodes, written <c>a-b</c> or <c>[a, b]</c>. A name may hold a hyphen itself.
    /// </summary>
    private static List<LinkId> Find(TopologyFile file, ImmutableArray<string> names)
    {
        var (text, topology) = (names[0], file.Topology);
        List<string[]> readings = names.Length > 1
            ? [[.. names]]
            : [.. text.Index().Where(each => each.Item == '-')
                .Select(at => new[] { text[..at.Index], text[(at.Index + 1)..] })];
        var known = readings.FindAll(ends => ends.All(file.Knows));
        if ((known.Count > 0 ? known : readings) is not [[var one, var other]])
        {
            throw new FormatException(
                $"{string.Join(", ", names).Quoted()} does not name two nodes; write a-b, or [a, b]");
        }

        HashSet<NodeId> nodes = [file.Find(one), file.Find(other)];
        var links = topology.Links.Where(link => nodes.SetEquals([topology.From(link), topology.To(link)])).ToList();
        return links.Count > 0
            ? links
            : throw new FormatException($"no link joins {one.Quoted()} and {other.Quoted()}");
    }

    private sealed record Outage(string Words, List<LinkId> Links, TimeSpan From, TimeSpan Until);
}
