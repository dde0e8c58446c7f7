using System.Net;
using System.Text.Json.Nodes;
using Espalier.Sidecar.Machine;

namespace Espalier.Sidecar.Bridges;

/// <summary>
/// Gives a bridge the settings that Espalier needs, which <c>ovs-vsctl set-controller</c> leaves out.
/// </summary>
public static class BridgeSetup
{
    /// <summary>Otherwise a bridge wipes its tables after 15 s without a controller, and floods by itself.</summary>
    private const string SecureMode = "fail_mode=secure";

    /// <summary>Points a bridge at controllers, and at no others.</summary>
    /// <param name="targets">Such as <c>tcp:192.0.2.1:6653</c>.</param>
    /// <returns>Its datapath id, and a warning if in-band control has to stay on.</returns>
    /// <exception cref="IOException">There is no such bridge, or the database refuses.</exception>
    public static async Task<(ulong Datapath, string? Warning)> ConnectAsync(
        string name, IReadOnlyList<string> targets, CancellationToken stop)
    {
        var bridge = (await Ovsdb.ListAsync(stop)).Find(each => each.Name == name)
            ?? throw new IOException($"There is no bridge {name}. `ovs-vsctl add-br {name}` makes it");
        var id = bridge.Datapath ?? throw new IOException($"{name} is not running. `ovs-vsctl show` says why");
        var needsInBand = await CarriesAsync(bridge, targets, stop);
        var controllers = targets.Select((_, index) => $"@c{index}").ToList();
        await Ovsdb.RunAsync(
            [
                .. controllers.Zip(targets, NewController).SelectMany(words => words),
                .. bridge.ListsProtocols ? ["--", "add", "Bridge", name, "protocols", "OpenFlow13"] : (string[])[],
                "--", "set", "Bridge", name, $"controller=[{string.Join(',', controllers)}]",
                SecureMode, FixedId(id), InBand(needsInBand),
            ],
            stop);
        return (id, needsInBand ? InBandWarning(bridge) : null);
    }

    /// <summary>Sets what is missing on a bridge that is connected already. No stream loses a packet by it.</summary>
    /// <returns>What the user should be told; null if all was well.</returns>
    internal static async Task<string?> MendAsync(Bridge bridge, ulong id, CancellationToken stop)
    {
        var needsInBand = bridge.IsInBand && await CarriesAsync(bridge, bridge.Targets, stop);
        (bool IsNeeded, string Setting)[] all =
        [
            (bridge.IsInBand && !needsInBand, InBand(false)),
            (!bridge.HasFixedId, FixedId(id)),
            (!bridge.HasFailMode, SecureMode),
        ];
        var settings = all.Where(each => each.IsNeeded).Select(each => each.Setting).ToList();
        if (settings.Count > 0)
        {
            await Ovsdb.RunAsync(["set", "Bridge", bridge.Name, .. settings], stop);
        }

        var done =
            $"{bridge.Name} was not set up by `espalier connect`, so the sidecar has set {string.Join(", ", settings)}";
        return (settings.Count > 0, needsInBand) switch
        {
            (true, true) => $"{done}. {InBandWarning(bridge)}",
            (true, false) => done,
            (false, true) => InBandWarning(bridge),
            _ => null,
        };
    }

    private static string[] NewController(string id, string target) =>
        ["--", $"--id={id}", "create", "Controller", $"target=\"{target}\"", "max_backoff=1000"];

    private static string FixedId(ulong id) => $"other_config:datapath-id={id:x16}";

    private static string InBand(bool isOn) => $"other_config:disable-in-band={(isOn ? "false" : "true")}";

    private static string InBandWarning(Bridge bridge) => $"The control connection of {bridge.Name} runs through "
        + $"{bridge.Name} itself, so in-band control stays on. On a network with a loop, one ARP request can then "
        + "start a storm. Reach the controller by another interface";

    /// <summary>Whether the way to a controller leaves by an interface of the bridge, or by a VLAN on one.</summary>
    private static async Task<bool> CarriesAsync(Bridge bridge, IEnumerable<string> targets, CancellationToken stop)
    {
        foreach (var target in targets.Select(each => each.Split(':', 2)).Where(each => each is ["tcp" or "ssl", _]))
        {
            var route = IPEndPoint.TryParse(target[1], out var end)
                ? await AskAsync(["route", "get", $"{end.Address}"], stop)
                : null;

            // With no route, or only a name, it is not known. A bridge that has been cut off cannot be mended.
            if ((string?)route?["dev"] is not { } device)
            {
                return true;
            }

            var parent = (string?)(await AskAsync(["link", "show", "dev", device], stop))?["link"];
            if (bridge.Ports.ContainsKey(device) || bridge.Ports.ContainsKey(parent ?? ""))
            {
                return true;
            }
        }

        return false;
    }

    private static async Task<JsonNode?> AskAsync(string[] words, CancellationToken stop)
    {
        try
        {
            return JsonNode.Parse(await ExternalProgram.RunAsync("ip", ["-json", .. words], stop))?[0];
        }
        catch (IOException)
        {
            return null;
        }
    }
}
