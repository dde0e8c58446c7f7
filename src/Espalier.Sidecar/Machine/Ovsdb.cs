using System.Globalization;
using System.Text.Json.Nodes;

namespace Espalier.Sidecar.Machine;

/// <summary>What this machine's Open vSwitch says of one of its interfaces.</summary>
internal sealed record BridgePort(ulong Datapath, uint Number, bool RunsBfd);

/// <summary>Reads this machine's Open vSwitch database.</summary>
internal static class Ovsdb
{
    private static readonly string[] Query = ("--timeout=5 --format=json"
        + " -- --columns=datapath_id,ports list Bridge"
        + " -- --columns=_uuid,interfaces list Port"
        + " -- --columns=_uuid,name,ofport,bfd list Interface").Split(' ');

    /// <summary>The interfaces that are ports of a bridge, by name.</summary>
    public static async Task<Dictionary<string, BridgePort>> ListAsync(CancellationToken stop) =>
        Parse(await ExternalProgram.RunAsync("ovs-vsctl", Query, stop));

    /// <param name="answer">A line of JSON for each table, whose cells are those of RFC 7047, section 5.1.</param>
    public static Dictionary<string, BridgePort> Parse(string answer)
    {
        var tables = answer.Split('\n', StringSplitOptions.RemoveEmptyEntries)
            .Select(line => JsonNode.Parse(line)!["data"]!.AsArray().Select(row => row!.AsArray()))
            .ToArray();
        return (
            from bridge in tables[0]
            from datapath in Members(bridge[0])
            from id in Members(bridge[1])
            join port in tables[1] on id equals Members(port[0]).Single()
            from member in Members(port[1])
            join row in tables[2] on member equals Members(row[0]).Single()
            from number in Members(row[2])
            select ((string)row[1]!, new BridgePort(
                ulong.Parse(datapath, NumberStyles.HexNumber, null),
                (uint)int.Parse(number, CultureInfo.InvariantCulture),
                Members(row[3]).Contains("enable=true", StringComparer.OrdinalIgnoreCase))))
            .ToDictionary();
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
