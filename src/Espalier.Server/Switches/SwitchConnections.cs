using System.Collections.Concurrent;
using Espalier.Control.Primitives;
using Espalier.OpenFlow;
using Espalier.Server.Primitives;
using Espalier.Server.Telemetry;
using Espalier.Settings;

namespace Espalier.Server.Switches;

/// <summary>
/// Decides which connections the engine gets. With an election, that is those on which the switch has made us master;
/// the others stay open, so that taking over needs no reconnection. Used only on the engine's thread.
/// </summary>
internal sealed class SwitchConnections(Journal journal, ServerMetrics serverMetrics, MonotonicClock clock)
{
    private readonly ConcurrentDictionary<SwitchId, OpenFlowSession> sessions = [];

    /// <summary>Their packet-ins count as the main connection's. Nothing is sent on them.</summary>
    private readonly HashSet<OpenFlowSession> auxiliaries = [];
    private Leadership leadership = Leadership.Undecided;
    private Engine? engine;

    /// <summary>The switches that are connected, in whatever role. Any thread may read it.</summary>
    public IEnumerable<SwitchId> Connected => sessions.Keys;

    private IEnumerable<OpenFlowSession> All => sessions.Values.Concat(auxiliaries);

    public void Open(OpenFlowSession session, Configuration configuration)
    {
        if (!CheckAllowed(session, configuration))
        {
            return;
        }

        if (session.IsAuxiliary)
        {
            auxiliaries.Add(session);
            return;
        }

        if (sessions.TryGetValue(session.Id, out var older))
        {
            older.Close("It has connected again, or another switch has the same datapath id.");
        }

        sessions[session.Id] = session;
        RequestRoleOrAttach(session);
    }

    public void Close(OpenFlowSession session)
    {
        auxiliaries.Remove(session);
        if (IsCurrent(session))
        {
            sessions.Remove(session.Id, out _);
            session.Attached = false;
        }

        // Also for a replaced session, which the engine keeps until the new one has been granted the master role.
        engine?.Disconnected(session.Id, session, clock.Now);
    }

    /// <summary>Drops the switches that the configuration no longer allows.</summary>
    public void CloseDisallowed(Configuration configuration)
    {
        foreach (var session in All.Where(session => !CheckAllowed(session, configuration)).ToList())
        {
            Close(session);
        }
    }

    /// <summary>Offers every connection to this engine, or to none on a standby.</summary>
    public void SetEngine(Engine? next, Leadership nextLeadership)
    {
        var same = ReferenceEquals(engine, next);
        (engine, leadership) = (next, nextLeadership);
        foreach (var session in sessions.Values)
        {
            session.Attached &= same;
            RequestRoleOrAttach(session);
        }
    }

    public void CloseAll(string reason)
    {
        foreach (var session in All)
        {
            session.Close(reason);
        }

        sessions.Clear();
        auxiliaries.Clear();
    }

    public void Missed(OpenFlowSession session)
    {
        if (IsHeard(session))
        {
            engine!.Missed(session.Id);
        }
    }

    /// <summary>Passes to the engine either a batch's host reports, or its other messages.</summary>
    public void Receive(OpenFlowSession session, MessageBatch batch, TimeSpan at, bool reports)
    {
        foreach (var message in batch)
        {
            if (Engine.MayDrop(message) == reports
                && (reports || IsForEngine(session, message))
                && IsHeard(session))
            {
                engine!.Receive(session.Id, message, at);
            }
        }
    }

    private bool IsHeard(OpenFlowSession session) => session.Attached
        || (auxiliaries.Contains(session) && sessions.GetValueOrDefault(session.Id) is { Attached: true });

    private bool IsForEngine(OpenFlowSession session, ReadOnlySpan<byte> message) =>
        session.IsAuxiliary ? PacketIn.TryRead(message, out _) : !HandleRoleMessage(session, message);

    private bool IsCurrent(OpenFlowSession session) => sessions.GetValueOrDefault(session.Id) == session;

    private bool CheckAllowed(OpenFlowSession session, Configuration configuration)
    {
        var allowed = configuration.AllowedSwitches.IsEmpty || configuration.AllowedSwitches.Contains(session.Id.Value);
        if (!allowed)
        {
            serverMetrics.Count(RejectionCause.UnknownSwitch);
            session.Close("It is not among the configuration's allowed_switches.");
        }

        return allowed;
    }

    private void RequestRoleOrAttach(OpenFlowSession session)
    {
        if (leadership.Generation is { } generation)
        {
            session.RequestRole(leadership.IsLeader ? ControllerRole.Master : ControllerRole.Slave, generation);
        }
        else
        {
            Attach(session);
        }
    }

    private bool HandleRoleMessage(OpenFlowSession session, ReadOnlySpan<byte> message)
    {
        if (leadership.Generation is null)
        {
            return false;
        }

        if (RoleMessage.TryRead(message, out var role))
        {
            // A reply with an earlier generation answers an outdated request, and is ignored.
            if (role.Role == ControllerRole.Master && role.GenerationId == leadership.Generation)
            {
                Attach(session);
            }
            else if (role.Role == ControllerRole.Slave && role.GenerationId >= leadership.Generation)
            {
                Detach(session, "another controller has become its master");
            }

            return true;
        }

        if (ErrorMessage.TryRead(message, out var error) && Header.TryRead(message, out var header)
            && (header.Xid == SwitchConnection.ReservedXid || error == ErrorMessage.IsSlave))
        {
            // Requests in flight when the role was lost are refused too, and need no further warning.
            if (session.Attached || header.Xid == SwitchConnection.ReservedXid)
            {
                Detach(session, error.ToString());
            }

            return true;
        }

        return false;
    }

    private void Attach(OpenFlowSession session)
    {
        if (engine is not null && !session.Attached && IsCurrent(session))
        {
            session.Attached = true;
            engine.Connected(session.Id, session, clock.Now);
        }
    }

    private void Detach(OpenFlowSession session, string reason)
    {
        if (engine is not null)
        {
            journal.Warn($"Switch {session.Id} takes no orders from this controller: {reason}.");
            session.Attached = false;
            engine.Disconnected(session.Id, session, clock.Now);
        }
    }
}
