using Espalier.Sidecar.Machine;

namespace Espalier.Sidecar.Bridges;

/// <summary>Mends the bridges that are connected to the controller, and reports their VLAN settings.</summary>
internal sealed class BridgeKeeper
{
    private readonly Dictionary<ulong, BridgeReport> reported = [];
    private readonly HashSet<string> told = [];

    /// <summary>The VLANs of a port, as ovs-vswitchd.conf.db(5) defines them; null if it carries all.</summary>
    /// <param name="named">Those that any port of its machine names. A native port with no trunks carries
    /// these.</param>
    public static PortVlans? VlansOf(BridgePort port, IEnumerable<uint> named)
    {
        var trunks = port.Trunks.Count > 0 ? port.Trunks : named;
        var tag = port.Tag ?? 0;
        return (port.VlanMode ?? (port.Tag is null ? "trunk" : "access")) switch
        {
            "trunk" => port.Trunks.Count > 0 ? new() { Trunks = { trunks } } : null,
            "native-untagged" when tag > 0 => new() { Native = tag, Trunks = { trunks } },
            "native-untagged" or "native-tagged" => new() { Trunks = { trunks.Union([tag]) } },
            _ => tag > 0 ? new() { Native = tag } : new() { Trunks = { 0 } },
        };
    }

    /// <summary>Adds what is new since the last call to the reports.</summary>
    /// <param name="bridges">By the id under which the controller knows each.</param>
    public async Task KeepAsync(Dictionary<ulong, Bridge> bridges, PortReports reports, CancellationToken stop)
    {
        var named = bridges.Values.SelectMany(bridge => bridge.Ports.Values)
            .SelectMany(port => port.Trunks.Append(port.Tag ?? 0)).Distinct().Order().ToList();
        foreach (var (id, bridge) in bridges)
        {
            var report = new BridgeReport { Datapath = id };
            foreach (var (name, port) in bridge.Ports)
            {
                if (VlansOf(port, named) is { } vlans)
                {
                    report.Vlans[name] = vlans;
                }
            }

            if (!report.Equals(reported.GetValueOrDefault(id)))
            {
                reports.Bridges.Add(reported[id] = report);
            }

            // Any switch can claim an interface's name, so the id must agree before anything is changed.
            if (bridge.Datapath == id && await MendAsync(bridge, id, stop) is { } notice && told.Add(notice))
            {
                reports.Notices.Add(notice);
            }
        }
    }

    private static async Task<string?> MendAsync(Bridge bridge, ulong id, CancellationToken stop)
    {
        try
        {
            return await BridgeSetup.MendAsync(bridge, id, stop);
        }
        catch (IOException failure)
        {
            return $"{bridge.Name} could not be set up: {failure.Message}. Run `espalier connect {bridge.Name}`";
        }
    }
}
