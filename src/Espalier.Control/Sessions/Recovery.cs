namespace Espalier.Control.Parts;

/// <summary>
/// Takes over from an earlier controller, or from this one before it lost touch with the network. Switches that come
/// with our rules in them are left as they are, and nothing is admitted, until the links that those rules speak of are
/// known again. Then all is adopted in one step.
/// </summary>
internal sealed class Recovery(Context context, Fabric fabric, Carriage carriage, Adoption adoption)
{
    /// <summary>Open vSwitch waits up to 8 s between tries to connect.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);

    private readonly HashSet<Switch> held = [];
    private TimeSpan? firstArrival;
    private TimeSpan deadline;

    public bool IsUnderWay => held.Count > 0;

    /// <summary>Whether a switch that has just been read is to be left alone for now.</summary>
    public bool Claims(Switch arrived, bool isNew)
    {
        firstArrival ??= context.Now;
        var inTime = IsUnderWay || context.Now - firstArrival < Patience || carriage.Senders.All.Count == 0;
        if (!isNew || !inTime || arrived.Tables.Found is not { } found
            || !found.FlowsOf(RuleKind.HostPort).Concat(found.FlowsOf(RuleKind.TrunkPort)).Any())
        {
            return held.Contains(arrived);
        }

        if (!IsUnderWay)
        {
            context.Report(EventKind.Recovery, null, "Reading back the entries that the switches have kept");
            deadline = context.Now + Patience;
            context.After(Patience, Update);
            carriage.Admission.IsPaused = true;
        }

        foreach (var flow in found.FlowsOf(RuleKind.TrunkPort))
        {
            if (arrived.Ports.GetValueOrDefault(flow.Match.InPort ?? 0) is { Role: PortRole.Probing } port)
            {
                fabric.SetRole(port, PortRole.Trunk);
            }
        }

        return held.Add(arrived);
    }

    public void Update()
    {
        if (!IsUnderWay || (context.Now < deadline && !held.All(IsSettled)))
        {
            return;
        }

        var read = held.Where(each => each.IsPresent && each.Tables.Found is not null).ToList();
        carriage.Admission.IsPaused = false;
        var streams = adoption.Adopt(read.ToDictionary(each => each, each => each.Tables.Found!));
        context.Report(EventKind.Recovery, null, $"Adopted {streams} streams from {read.Count} switches");

        // One that is being greeted again is let go when it has answered.
        read.ForEach(each => each.Tables.IsHeld = false);
        held.Clear();
    }

    private static bool IsSettled(Switch each) => each.Tables.Found is not null && each.Ports.Values.All(
        port => port.Role is PortRole.Down or PortRole.Host || port is { Role: PortRole.Trunk, Trunk.IsUp: true });
}
