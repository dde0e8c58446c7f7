using Espalier.Control.Agents;
using Espalier.Control.Planning.Admission;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Protection;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Control.Views;

namespace Espalier.Control.Restart;

/// <summary>
/// Takes over from an earlier controller, or from this one before it lost touch with the network. Switches that come
/// with Espalier's rules are left as they are, and nothing is admitted, until the links that those rules use are known
/// again. Then all is adopted at once.
/// </summary>
internal sealed class WarmRestart(
    Timers timers,
    EventReporter events,
    ActiveConfiguration settings,
    AgentRunner agents,
    Fabric fabric,
    LinkDelays delays,
    StreamTable streams,
    AdmissionControl admission,
    BridgingAdoption bridging,
    BypassInstaller bypasses,
    ReservationAdoption reservations,
    StreamAdoption streamAdoption)
{
    /// <summary>Open vSwitch waits up to 8 s between tries to connect.</summary>
    private static readonly TimeSpan Timeout = TimeSpan.FromSeconds(10);

    /// <summary>A sidecar on another machine looks for the leader four times a second.</summary>
    private static readonly TimeSpan SidecarTimeout = TimeSpan.FromSeconds(2);

    /// <summary>What a sidecar had told the earlier controller, and until when it is awaited again.</summary>
    private readonly List<(Func<bool> HasCome, TimeSpan Until)> awaited = [];

    private readonly HashSet<Switch> held = [];
    private TimeSpan? firstArrival;
    private TimeSpan deadline;
    private bool isAdopting;

    public bool IsUnderWay => held.Count > 0;

    /// <summary>
    /// Lets the tables of a switch that has just been read be written, unless they are to be adopted.
    /// </summary>
    public void OnReady(Switch arrived, bool isNew)
    {
        firstArrival ??= timers.Now;
        var inTime = IsUnderWay || timers.Now - firstArrival < Timeout || streams.All.Count == 0;
        if (isNew && inTime && arrived.Tables.Installed is { } found
            && found.FlowsOf(RuleKind.HostPort).Concat(found.FlowsOf(RuleKind.InterSwitchPort)).Any())
        {
            Hold(arrived, found);
        }

        arrived.Tables.IsHeld = held.Contains(arrived);
    }

    public void Update()
    {
        if (IsUnderWay && !isAdopting && (timers.Now >= deadline || (held.All(IsDiscovered) && !AwaitsSidecar())))
        {
            isAdopting = true;
            agents.Start(ProcedureScope.Trees, Adopt());
        }
    }

    private static bool IsDiscovered(Switch each) => each.Tables.IsRead && each.Ports.Values.All(
        port => port.Role is PortRole.Down or PortRole.Host or PortRole.Blocked
            || port is { Role: PortRole.InterSwitch, Link.IsUp: true }
            || (port is { Role: PortRole.InterSwitch, IsLive: false } && each.Ports.Values.Any(other => other.IsLive)));

    /// <summary>
    /// Without its word, a shaped port would count as far faster than it is, and get meters for a moment. A port that
    /// its bridge has put on a VLAN would lose its streams.
    /// </summary>
    private bool AwaitsSidecar()
    {
        awaited.RemoveAll(each => each.HasCome() || timers.Now >= each.Until);
        return awaited.Count > 0;
    }

    private void Hold(Switch arrived, Entries found)
    {
        if (!IsUnderWay)
        {
            events.Report(EventKind.Recovery, null, "Reading back the entries that the switches have kept");
            deadline = timers.Now + Timeout;
            timers.After(Timeout, Update);
            admission.IsPaused = true;
        }

        bridging.AdoptRoles(arrived, found);
        foreach (var port in BridgingAdoption.Unmetered(arrived, found))
        {
            awaited.Add((() => port.Queueing != Queueing.None, timers.Now + SidecarTimeout));
        }

        foreach (var port in BridgingAdoption.Restricted(arrived, found))
        {
            awaited.Add((() => port.Vlans != PortVlans.All, timers.Now + SidecarTimeout));
        }

        timers.After(SidecarTimeout, Update);
        held.Add(arrived);
    }

    /// <summary>
    /// Rebuilds the engine's state so that the rules which follow from it are those already installed.
    /// </summary>
    private IEnumerable<Until> Adopt()
    {
        var batch = held.ToList();
        var tables = batch.Where(each => each is { Datapath.IsPresent: true, Tables.IsRead: true })
            .ToDictionary(each => each, each => each.Tables.Installed!);
        List<MulticastStream> adopted = [];
        bridging.Adopt(tables);
        if (settings.Current.Reservations.Any(each => each.MaxDelay.Limit is not null))
        {
            fabric.Links.Where(link => link.IsUp).ToList().ForEach(delays.Doubt);
        }

        var found = FoundBypass.In(tables);
        foreach (var bypass in found.SelectMany(round => round).Where(bypass => bypass.Detour is not null))
        {
            bypasses.Adopt(bypass.Id, bypass.Detour!);
        }

        foreach (var wait in reservations.Adopt(tables, found).Concat(streamAdoption.Adopt(tables, found, adopted)))
        {
            yield return wait;
        }

        events.Report(EventKind.Recovery, null, $"Adopted {adopted.Count} streams from {tables.Count} switches");

        // A switch that is being probed again is let go when it has answered.
        batch.Where(each => each.Tables.IsRead).ToList().ForEach(each => each.Tables.IsHeld = false);
        held.ExceptWith(batch);
        (isAdopting, admission.IsPaused) = (false, IsUnderWay);
    }
}
