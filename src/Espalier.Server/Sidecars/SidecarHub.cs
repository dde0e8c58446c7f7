using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Server.Telemetry;
using Protocol = Espalier.Sidecar.Protocol;

namespace Espalier.Server.Sidecars;

/// <summary>
/// Stands between the engine and its sidecars, on the engine's thread. Several sidecars can have one port, as when the
/// controller is unprivileged and another runs beside it. One of them is then the port's keeper: the engine hears that
/// one, and no other is asked for queues.
/// </summary>
internal sealed class SidecarHub(Journal journal)
{
    private const string GoneObstacle = "its sidecar has gone. Start `espalier sidecar` on its machine again";

    private readonly List<SidecarSession> sessions = [];
    private readonly Dictionary<(SwitchId, PortId), PortPlan> plans = [];
    private readonly Dictionary<(SwitchId, PortId), SidecarSession> keepers = [];
    private Engine? engine;

    /// <summary>Ends every session. The sidecars then look for the leader again.</summary>
    /// <param name="next">Null on a standby.</param>
    public void SetEngine(Engine? next)
    {
        if (next == engine)
        {
            return;
        }

        sessions.ForEach(session => session.Close());
        sessions.Clear();
        plans.Clear();
        keepers.Clear();
        engine = next;
        engine?.PortPlanned += OnPlanned;
    }

    public void Attach(SidecarSession session)
    {
        if (engine is null)
        {
            session.Close();
            return;
        }

        sessions.Add(session);
        foreach (var plan in plans.Values)
        {
            session.Send(ToRead(plan));
        }

        TellWhetherAwaited();
    }

    public void Receive(SidecarSession session, Protocol.PortReports reports)
    {
        if (!sessions.Contains(session))
        {
            return;
        }

        foreach (var bridge in reports.Bridges)
        {
            engine!.ReportVlans(new SwitchId(bridge.Datapath), bridge.ToView());
        }

        reports.Notices.ToList().ForEach(notice => journal.Warn($"{SidecarMessages.Clean(notice)}."));
        foreach (var report in reports.Ports)
        {
            var key = (new SwitchId(report.Datapath), new PortId(report.Port));
            if (report.Gone)
            {
                session.Reports.Remove(key);
            }
            else if (plans.ContainsKey(key))
            {
                session.Reports[key] = report.ToView();
            }

            // It takes the place of any of its kind that has left.
            sessions.FindAll(other => other.State != SidecarState.Attached && other.IsLocal == session.IsLocal)
                .ForEach(other => other.Reports.Remove(key));
            Choose(key);
        }

        sessions.RemoveAll(other => other is { State: not SidecarState.Attached, Reports.Count: 0 });
        session.Answered = Math.Max(session.Answered, reports.Described);
        TellWhetherAwaited();
    }

    /// <summary>A sidecar has left. The figures that it read stay in force.</summary>
    public void SetState(SidecarSession session, SidecarState state)
    {
        session.State = state;
        session.Close();
        if (session.Reports.Count == 0)
        {
            sessions.Remove(session);
        }

        session.Reports.Keys.ToList().ForEach(Choose);
        TellWhetherAwaited();
    }

    /// <summary>Ends the local sidecar, and forgets all that it has said.</summary>
    public void DismissLocal()
    {
        foreach (var session in sessions.FindAll(each => each.IsLocal))
        {
            sessions.Remove(session);
            session.Close();
            session.Reports.Keys.ToList().ForEach(Choose);
        }
    }

    private static PortPlan ToRead(PortPlan plan) => plan with { Queues = [] };

    private void OnPlanned(PortPlan plan)
    {
        var key = (plan.Switch, plan.Port);
        plans[key] = plan;
        foreach (var session in sessions)
        {
            if (session.State == SidecarState.Attached
                && (plan.Queues.IsEmpty || session == keepers.GetValueOrDefault(key)))
            {
                session.Send(plan);
            }
        }

        TellWhetherAwaited();
    }

    private void TellWhetherAwaited() => engine?.AwaitSidecar(sessions.Exists(session => session.OwesAnswer));

    private void Choose((SwitchId Switch, PortId Port) key)
    {
        var (before, offers) =
            (keepers.GetValueOrDefault(key), sessions.FindAll(each => each.Reports.ContainsKey(key)));
        bool Serves(SidecarSession each) => each.Reports[key] is { Obstacle: null } report
            && (each.State == SidecarState.Attached || (each.State == SidecarState.Away && report.IsQueued));
        var keeper = offers.MinBy(each => (!Serves(each), each.State, Serves(each) ? each != before : each.IsLocal));
        if (keeper is null)
        {
            keepers.Remove(key);
            engine?.Report(key.Switch, key.Port, null);
            return;
        }

        if (keeper != before)
        {
            before?.Send(ToRead(plans[key]));
            (keepers[key] = keeper).Send(plans[key]);
        }

        var isLeft = !Serves(keeper) && offers.Exists(each => each.State != SidecarState.Attached);
        var found = keeper.Reports[key];
        engine!.Report(key.Switch, key.Port, isLeft ? found with { Obstacle = GoneObstacle, IsQueued = false } : found);
    }
}
