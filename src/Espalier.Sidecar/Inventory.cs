using Espalier.Sidecar.Machine;

namespace Espalier.Sidecar;

/// <summary>This machine's interfaces, and which of them its Open vSwitch has.</summary>
internal sealed class Inventory
{
    private Dictionary<string, Device> devices = [];
    private Dictionary<string, Bridge> byInterface = [];
    private string? ovsdbFailure;

    /// <summary>The interface of a switch's port, if that is on this machine.</summary>
    public Device? DeviceOf(PortPlan plan) =>
        devices.GetValueOrDefault(plan.Name) is { HasPlainName: true } device && device.Mac == plan.Mac ? device : null;

    /// <summary>Null unless OVSDB lists the interface on that very bridge, and with that number.</summary>
    public BridgePort? Confirm(PortPlan plan) =>
        byInterface.GetValueOrDefault(plan.Name) is { } bridge
        && bridge.Datapath == plan.Datapath && bridge.Ports[plan.Name].Number == plan.Port
            ? bridge.Ports[plan.Name]
            : null;

    /// <summary>The bridges that have some of these ports, by the id that the plans give them.</summary>
    public Dictionary<ulong, Bridge> BridgesOf(IEnumerable<PortPlan> plans) => plans
        .Where(plan => DeviceOf(plan) is not null && byInterface.ContainsKey(plan.Name))
        .DistinctBy(plan => plan.Datapath)
        .ToDictionary(plan => plan.Datapath, plan => byInterface[plan.Name]);

    /// <summary>
    /// Why the interface of a port must be left alone; null if it need not. Any switch can claim a name.
    /// </summary>
    public string? Forbids(PortPlan plan) =>
        !Privilege.MayChangeQueues ? "changing a qdisc needs root. Run `sudo espalier sidecar` on its machine"
        : Confirm(plan) is not null ? null
        : ovsdbFailure ?? "the Open vSwitch database of its machine does not list it on that bridge";

    public async Task ReadAsync(IEnumerable<PortPlan> plans, CancellationToken stop)
    {
        devices = await Device.ListAsync(stop);
        if (!Privilege.MayChangeQueues || !plans.Any(plan => DeviceOf(plan) is not null))
        {
            return;
        }

        try
        {
            byInterface = (await Ovsdb.ListAsync(stop))
                .SelectMany(bridge => bridge.Ports.Keys, (bridge, name) => (name, bridge))
                .ToDictionary();
            ovsdbFailure = null;
        }
        catch (IOException failure)
        {
            // What it said before still holds while the database restarts.
            ovsdbFailure = failure.Message;
        }
    }
}
