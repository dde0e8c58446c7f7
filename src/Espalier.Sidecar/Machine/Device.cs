using System.Globalization;
using System.Text.Json.Nodes;

namespace Espalier.Sidecar.Machine;

/// <summary>
/// A network interface of this machine. Only its name, and never a switch's, is written in a command.
/// </summary>
/// <param name="IsVirtual">It is a veth or a tap, which has no wire and no speed of its own.</param>
/// <param name="QueueLength">The packets that its queue holds, unless a qdisc says otherwise.</param>
internal sealed record Device(string Name, ulong Mac, bool IsVirtual, int QueueLength)
{
    /// <summary>Linux allows quotes, backslashes and <c>#</c> in a name, which <c>tc -batch</c> would act on.</summary>
    public bool HasPlainName => Name.All(letter => char.IsLetterOrDigit(letter) || "-_.+@".Contains(letter));

    /// <summary>The Ethernet interfaces, by name. This needs no privilege.</summary>
    public static async Task<Dictionary<string, Device>> ListAsync(CancellationToken stop) =>
        Parse(await ExternalProgram.RunAsync("ip", ["-json", "-details", "link", "show"], stop));

    public static Dictionary<string, Device> Parse(string json) => JsonNode.Parse(json)!.AsArray()
        .Where(link => (string?)link!["link_type"] == "ether")
        .Select(link => new Device(
            (string)link!["ifname"]!,
            ulong.Parse(((string)link["address"]!).Replace(":", ""), NumberStyles.HexNumber, null),
            (string?)link["linkinfo"]?["info_kind"] is "veth" or "tun" or "openvswitch",
            (int?)link["txqlen"] ?? 0))
        .ToDictionary(device => device.Name);
}
