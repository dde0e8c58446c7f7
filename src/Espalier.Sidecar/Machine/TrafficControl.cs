using System.Globalization;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace Espalier.Sidecar.Machine;

/// <summary>Reads and changes qdiscs with iproute2's <c>tc</c>. Reading needs no privilege.</summary>
internal static partial class TrafficControl
{
    private static readonly string[] PlainNetemOptions = ["limit", "delay", "loss-random", "ecn", "gap", "seed"];

    public static async Task<Dictionary<Device, QdiscTree>> ReadAsync(List<Device> devices, CancellationToken stop)
    {
        var qdiscs = ParseQdiscs(await ExternalProgram.RunAsync("tc", ["-json", "-stats", "qdisc", "show"], stop));
        var trees = devices.ToDictionary(device => device, device => new QdiscTree([.. qdiscs[device.Name]]));
        var classful = devices.FindAll(device => trees[device].Root?.Kind is "htb" or "hfsc");
        if (classful.Count > 0)
        {
            // Debian 12's tc prints classes as text alone. Each device's lines begin with that of its root qdisc.
            var questions = classful.SelectMany(
                _ => (string[])["qdisc", "class", "filter"], (device, part) => $"{part} show dev {device.Name}");
            var answer = await ExternalProgram.RunAsync("tc", ["-details", "-stats", "-batch", "-"], stop, questions);
            var sections = RootLine().Split(answer)[1..];
            if (sections.Length != classful.Count)
            {
                throw new IOException("the qdiscs kept changing while `tc` read them");
            }

            classful.Zip(sections).ToList().ForEach(each => ParseClassesAndFilters(each.Second, trees[each.First]));
        }

        return trees;
    }

    /// <summary>Runs commands in order, up to the first that fails.</summary>
    public static Task ApplyAsync(IEnumerable<string> commands, CancellationToken stop) =>
        ExternalProgram.RunAsync("tc", ["-batch", "-"], stop, commands);

    /// <returns>The qdiscs of what leaves, by device.</returns>
    public static ILookup<string, Qdisc> ParseQdiscs(string json) => JsonNode.Parse(json)!.AsArray()
        .Where(qdisc => (string?)qdisc!["kind"] is not ("ingress" or "clsact"))
        .ToLookup(qdisc => (string)qdisc!["dev"]!, qdisc => ParseQdisc(qdisc!));

    public static void ParseClassesAndFilters(string text, QdiscTree into)
    {
        foreach (Match found in ClassLines().Matches(text))
        {
            var words = found.Value.Split((char[])[' ', '\n'], StringSplitOptions.RemoveEmptyEntries);
            string? After(string word) => words.SkipWhile(each => each != word).Skip(1).FirstOrDefault();
            var (id, parent) = (Handle.Parse(words[2]), words[3] == "parent" ? Handle.Parse(words[4]) : default);
            var upperLimit = words.SkipWhile(each => each != "ul").Skip(6).FirstOrDefault();
            if (id.Minor != 0)
            {
                into.Classes.Add(new ShapingClass(
                    id,
                    parent.Minor == 0 ? null : parent,
                    RateIn(After("rate")),
                    RateIn(After("ceil") ?? upperLimit),
                    (int)NumberIn(After("overhead")),
                    (int)NumberIn(After("mpu")),
                    NumberIn(After("backlog")))
                {
                    Priority = (int)NumberIn(After("prio")),
                });
            }
        }

        into.Filters.AddRange(FilterLine().Matches(text).Select(found => new Filter(
            (int)NumberIn(found.Groups["preference"].Value),
            Convert.ToInt32($"0{found.Groups["handle"].Value}", 16),
            Handle.Parse(found.Groups["target"].Value),
            found.Groups["program"] is { Success: true } program ? program.Value : null)));
    }

    private static Qdisc ParseQdisc(JsonNode qdisc)
    {
        var (kind, options) = ((string)qdisc["kind"]!, qdisc["options"] as JsonObject ?? []);
        var parent = (string?)qdisc["parent"] is { } text ? Handle.Parse(text) : (Handle?)null;
        var bytesPerSecond = kind switch
        {
            "tbf" => options["rate"],
            "netem" => options["rate"]?["rate"],
            "cake" => options["bandwidth"],
            _ => null,
        };
        return new Qdisc(kind, Handle.Parse((string)qdisc["handle"]!), parent)
        {
            Rate = long.TryParse($"{bytesPerSecond}", out var bytes) && bytes > 0 ? new Rate(8 * bytes) : null,
            Limit = kind is "pfifo" or "pfifo_head_drop" or "netem" ? (int?)(long?)options["limit"] : null,
            Impairment = kind == "netem" ? ImpairmentIn(options) : null,
            HasOtherEffects = kind == "netem" && options.Any(option => !PlainNetemOptions.Contains(option.Key)),
            DefaultClass = kind == "htb" ? Convert.ToInt32($"{options["default"]}", 16) : 0,
            Drops = (long?)qdisc["drops"] ?? 0,
            MeanSize = ((long?)qdisc["bytes"] ?? 0) / Math.Max((long?)qdisc["packets"] ?? 0, 1),
        };
    }

    /// <summary>The figures are rounded, so that those of a copy read back the same.</summary>
    private static Impairment ImpairmentIn(JsonObject netem)
    {
        double Share(string option, string part) => Math.Round((double?)netem[option]?[part] ?? 0, 7);
        TimeSpan Time(string part) => TimeSpan.FromMicroseconds(10 * Math.Round(1e5 * Share("delay", part)));
        return new Impairment(
            Time("delay"),
            Time("jitter"),
            Share("delay", "correlation"),
            Share("loss-random", "loss"),
            Share("loss-random", "correlation"));
    }

    private static Rate? RateIn(string? text) =>
        text?.EndsWith("bit", StringComparison.Ordinal) == true ? new Rate(NumberIn(text)) : null;

    /// <summary>Reads a size such as <c>15Kb</c> or a rate such as <c>20Mbit</c>. Null is 0.</summary>
    private static long NumberIn(string? text)
    {
        var found = Quantity().Match(text ?? "0");
        var power = found.Groups["prefix"].Value is [var prefix] ? "KMGT".IndexOf(prefix) + 1 : 0;
        return (long)(double.Parse(found.Groups["number"].Value, CultureInfo.InvariantCulture)
            * Math.Pow(found.Groups["rate"].Success ? 1000 : 1024, power));
    }

    [GeneratedRegex(@"^qdisc \S+ \S+ root ", RegexOptions.Multiline)]
    private static partial Regex RootLine();

    [GeneratedRegex(@"^class (htb|hfsc) .*(\n .*)*", RegexOptions.Multiline)]
    private static partial Regex ClassLines();

    [GeneratedRegex(
        @"^filter .*?pref (?<preference>\d+) (bpf .*?handle 0x(?<handle>\w+))?.*?(flowid|classid) (?<target>\w*:\w*)"
            + "(.*bytecode '(?<program>.*)')?",
        RegexOptions.Multiline)]
    private static partial Regex FilterLine();

    [GeneratedRegex(@"^(?<number>[\d.]+)(?<prefix>[KMGT]?)(?<rate>bit)?")]
    private static partial Regex Quantity();
}
