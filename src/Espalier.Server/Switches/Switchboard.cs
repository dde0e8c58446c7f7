using Espalier.Control.Primitives;
using Espalier.OpenFlow;
using Espalier.Settings;

namespace Espalier.Server;

/// <summary>
/// Decides which connections the engine gets. With an election, that is those on which the switch has made us master;
/// the others stay open, so that taking over needs no reconnection. It lives on the engine's thread.
/// </summary>
internal sealed class Switchboard(Journal journal, Tallies tallies)
{
    private readonly Dictionary<SwitchId, SwitchSession> sessions = [];
    private Standing standing = Standing.Undecided;
    private Engine? engine;

    public void Open(SwitchSession session, Configuration configuration)
    {
        if (!Admit(session, configuration))
        {
            return;
        }

        if (sessions.TryGetValue(session.Id, out var older))
        {
            older.Close("It has connected again, or another switch has the same datapath id.");
        }

        sessions[session.Id] = session;
        Claim(session);
    }

    public void Close(SwitchSession session)
    {
        if (IsCurrent(session))
        {
            sessions.Remove(session.Id);

            // Not only when attached: a replaced channel is still the engine's until its successor has the role.
            session.Attached = false;
        }

        engine?.Disconnected(session.Id, session, Clock.Now);
    }

    /// <summary>Drops the switches that the configuration no longer allows.</summary>
    public void Enforce(Configuration configuration)
    {
        foreach (var session in sessions.Values.Where(session => !Admit(session, configuration)).ToList())
        {
            Close(session);
        }
    }

    /// <summary>Offers every connection to this engine, or to none on a standby.</summary>
    public void Serve(Engine? next, Standing nextStanding)
    {
        var same = ReferenceEquals(engine, next);
        (engine, standing) = (next, nextStanding);
        foreach (var session in sessions.Values)
        {
            session.Attached &= same;
            Claim(session);
        }
    }

    public void HangUp(string reason)
    {
        foreach (var session in sessions.Values)
        {
            session.Close(reason);
        }

        sessions.Clear();
    }

    public void Missed(SwitchSession session)
    {
        if (session.Attached)
        {
            engine!.Missed(session.Id);
        }
    }

    /// <summary>Hands on either the reports of a batch, or the rest of it.</summary>
    public void Receive(SwitchSession session, MessageBatch batch, TimeSpan at, bool reports)
    {
        foreach (var message in batch)
        {
            if (Engine.MayDrop(message) == reports && (reports || !TakeRole(session, message)) && session.Attached)
            {
                engine!.Receive(session.Id, message, at);
            }
        }
    }

    private bool IsCurrent(SwitchSession session) => sessions.GetValueOrDefault(session.Id) == session;

    private bool Admit(SwitchSession session, Configuration configuration)
    {
        var allowed = configuration.AllowedSwitches.IsEmpty || configuration.AllowedSwitches.Contains(session.Id.Value);
        if (!allowed)
        {
            tallies.Count(Refusal.UnknownSwitch);
            session.Close("It is not among the configuration's allowed_switches.");
        }

        return allowed;
    }

    private void Claim(SwitchSession session)
    {
        if (standing.Generation is { } generation)
        {
            session.RequestRole(standing.Leads ? ControllerRole.Master : ControllerRole.Slave, generation);
        }
        else
        {
            Attach(session);
        }
    }

    private bool TakeRole(SwitchSession session, ReadOnlySpan<byte> message)
    {
        if (standing.Generation is null)
        {
            return false;
        }

        if (RoleMessage.TryRead(message, out var role))
        {
            // Anything about an earlier generation answers a request that a later one has overtaken.
            if (role.Role == ControllerRole.Master && role.GenerationId == standing.Generation)
            {
                Attach(session);
            }
            else if (role.Role == ControllerRole.Slave && role.GenerationId >= standing.Generation)
            {
                Detach(session, "another controller has become its master");
            }

            return true;
        }

        if (ErrorMessage.TryRead(message, out var error) && Header.TryRead(message, out var header)
            && (header.Xid == SwitchConnection.ReservedXid || error == ErrorMessage.IsSlave))
        {
            // What was under way when the role was lost is refused too, which is no news.
            if (session.Attached || header.Xid == SwitchConnection.ReservedXid)
            {
                Detach(session, error.ToString());
            }

            return true;
        }

        return false;
    }

    private void Attach(SwitchSession session)
    {
        if (engine is not null && !session.Attached && IsCurrent(session))
        {
            session.Attached = true;
            engine.Connected(session.Id, session, Clock.Now);
        }
    }

    private void Detach(SwitchSession session, string reason)
    {
        if (engine is not null)
        {
            journal.Warn($"Switch {session.Id} takes no orders from this controller: {reason}.");
            session.Attached = false;
            engine.Disconnected(session.Id, session, Clock.Now);
        }
    }
}
