using System.Globalization;
using System.Text.Json.Nodes;

namespace Espalier.Sidecar.Machine;

/// <summary>A bridge of this machine's Open vSwitch.</summary>
/// <param name="Datapath">Its present id; null until the switch daemon has made it.</param>
internal sealed record Bridge(string Name, ulong? Datapath)
{
    /// <summary>Its id is set. Otherwise that follows the lowest address among its ports.</summary>
    public bool HasFixedId { get; init; }

    public bool HasFailMode { get; init; }

    /// <summary>It speaks only the versions of OpenFlow that are listed for it.</summary>
    public bool ListsProtocols { get; init; }

    /// <summary>In-band control is on, with hidden entries that outrank a controller's.</summary>
    public bool IsInBand { get; init; }

    /// <summary>Its controllers, such as <c>tcp:192.0.2.1:6653</c>.</summary>
    public IReadOnlyList<string> Targets { get; init; } = [];

    /// <summary>Its interfaces, by name.</summary>
    public Dictionary<string, BridgePort> Ports { get; init; } = [];
}

/// <summary>An interface of a bridge, with the VLAN settings of its port.</summary>
/// <param name="Number">Null until the switch daemon has opened it.</param>
internal sealed record BridgePort(long? Number, bool RunsBfd, string? VlanMode, uint? Tag, IReadOnlyList<uint> Trunks);

/// <summary>Reads and changes this machine's Open vSwitch database.</summary>
internal static class Ovsdb
{
    private static readonly string[] Query = ("--format=json"
        + " -- --columns=name,datapath_id,ports,controller,fail_mode,protocols,other_config list Bridge"
        + " -- --columns=_uuid,interfaces,vlan_mode,tag,trunks list Port"
        + " -- --columns=_uuid,name,ofport,bfd list Interface"
        + " -- --columns=_uuid,target,connection_mode list Controller").Split(' ');

    public static async Task<List<Bridge>> ListAsync(CancellationToken stop) => Parse(await RunAsync(Query, stop));

    /// <summary>Runs commands of <c>ovs-vsctl</c>, as one transaction.</summary>
    public static Task<string> RunAsync(IEnumerable<string> words, CancellationToken stop) =>
        ExternalProgram.RunAsync("ovs-vsctl", ["--timeout=5", .. words], stop);

    /// <param name="answer">A line of JSON for each table, whose cells are those of RFC 7047, section 5.1.</param>
    public static List<Bridge> Parse(string answer)
    {
        var tables = answer.Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(RowsOf).ToArray();
        var byId = tables[1..].SelectMany(rows => rows).ToDictionary(row => row["_uuid"].Single());
        return [.. tables[0].Select(row => BridgeOf(row, byId))];
    }

    private static Bridge BridgeOf(ILookup<string, string> row, Dictionary<string, ILookup<string, string>> byId)
    {
        var controllers = row["controller"].Select(id => byId[id]).ToList();
        var id = row["datapath_id"].Select(text => (ulong?)ulong.Parse(text, NumberStyles.HexNumber, null));
        var ports =
            from port in row["ports"].Select(id => byId[id])
            from member in port["interfaces"].Select(id => byId[id])
            select (member["name"].Single(), new BridgePort(
                member["ofport"].Select(text => (long?)long.Parse(text, CultureInfo.InvariantCulture))
                    .SingleOrDefault(),
                member["bfd"].Contains("enable=true", StringComparer.OrdinalIgnoreCase),
                port["vlan_mode"].SingleOrDefault(),
                port["tag"].Select(text => (uint?)VlanIn(text)).SingleOrDefault(),
                [.. port["trunks"].Select(VlanIn)]));
        return new Bridge(row["name"].Single(), id.SingleOrDefault())
        {
            HasFixedId = row["other_config"].Any(each => each.StartsWith("datapath-id=", StringComparison.Ordinal)),
            HasFailMode = row["fail_mode"].Any(),
            ListsProtocols = row["protocols"].Any(),
            IsInBand = !row["other_config"].Contains("disable-in-band=true", StringComparer.OrdinalIgnoreCase)
                && controllers.Exists(each => !each["connection_mode"].Contains("out-of-band")),
            Targets = [.. controllers.Select(each => each["target"].Single())],
            Ports = ports.ToDictionary(),
        };
    }

    private static uint VlanIn(string text) => uint.Parse(text, CultureInfo.InvariantCulture);

    /// <summary>For each row, the members of each column.</summary>
    private static List<ILookup<string, string>> RowsOf(string json)
    {
        var table = JsonNode.Parse(json)!;
        var headings = table["headings"]!.AsArray().Select(heading => $"{heading}");
        return
        [
            .. table["data"]!.AsArray().Select(row => headings.Zip(row!.AsArray())
                .SelectMany(cell => Members(cell.Second), (cell, member) => (Column: cell.First, member))
                .ToLookup(each => each.Column, each => each.member)),
        ];
    }

    /// <summary>A set of one is written as its member. A map's members are given as <c>key=value</c>.</summary>
    private static IEnumerable<string> Members(JsonNode? cell) => cell is not JsonArray tagged ? [$"{cell}"]
        : (string?)tagged[0] switch
        {
            "set" => tagged[1]!.AsArray().SelectMany(Members),
            "map" => tagged[1]!.AsArray().Select(pair => $"{pair![0]}={pair[1]}"),
            _ => [$"{tagged[1]}"],
        };
}
