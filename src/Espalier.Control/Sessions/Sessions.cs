using Espalier.OpenFlow;

namespace Espalier.Control.Parts;

/// <summary>Follows each switch from its connection to its loss, and has it polled and audited meanwhile.</summary>
internal sealed class Sessions(Context context, Fabric fabric, LinkDiscovery discovery, Recovery recovery)
{
    /// <summary>
    /// A switch goes on forwarding without us, so one that is back within this time has not been missed.
    /// </summary>
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(2);

    /// <summary>How long a switch may leave a request unanswered.</summary>
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(20);
    private static readonly TimeSpan Beat = TimeSpan.FromSeconds(1);

    private readonly Dictionary<Switch, Greeting> greetings = [];

    /// <summary>A switch has answered our first questions, on its first connection or a later one.</summary>
    public event Action<Switch>? Arrived;

    /// <summary>The greeting that a switch has yet to answer in full.</summary>
    public Greeting? GreetingOf(Switch greeted) => greetings.Count > 0 ? greetings.GetValueOrDefault(greeted) : null;

    public void Connect(SwitchId id, ISwitchChannel channel)
    {
        var connected = fabric.Find(id) ?? fabric.Add(id);
        connected.Wire.Channel?.Close("the same switch has connected again");
        connected.Wire.Plug(channel);
        connected.Connections++;
        greetings[connected] = new Greeting(connected);

        // Switches that connect together are audited at different times, spread evenly by the golden ratio.
        var since = context.Now;
        var auditedAt = since - (context.Configuration.AuditPeriod * (connected.Node.Index * 0.618034 % 1));
        context.Every(Beat, () =>
        {
            if (connected.Wire.Channel != channel)
            {
                return false;
            }

            if (context.Now - (greetings.ContainsKey(connected) ? since : connected.Tables.WaitingSince) > Patience)
            {
                Drop(connected, $"it has not answered for {Patience.TotalSeconds} s");
            }
            else if (context.Now - auditedAt >= context.Configuration.AuditPeriod)
            {
                auditedAt = context.Now;
                connected.Tables.Audit();
            }

            Statistics.Poll(connected);
            return true;
        });
    }

    public bool TryGreet(Switch from, Greeting greeting, in MultipartReply reply)
    {
        if (!greeting.TryRead(reply))
        {
            return false;
        }

        if (greeting.IsComplete)
        {
            greetings.Remove(from);
            Admit(from, greeting);
        }

        return true;
    }

    public void Drop(Switch dropped, string cause)
    {
        dropped.Wire.Channel?.Close(cause);
        Disconnect(dropped);
    }

    public void Disconnect(Switch lost)
    {
        lost.Wire.Plug(null);
        lost.Tables.Reset();
        greetings.Remove(lost);
        var connections = lost.Connections;
        context.After(Grace, () =>
        {
            if (lost.Connections == connections && lost.IsPresent)
            {
                context.Report(EventKind.SwitchDown, lost, $"Switch {lost} is gone");
                fabric.Remove(lost);
                lost.Tables.Abandon();
            }
        });
    }

    private void Admit(Switch arrived, Greeting greeting)
    {
        var wasPresent = arrived.IsPresent;
        (arrived.IsPresent, arrived.HasMeters) = (true, greeting.HasMeters);
        discovery.Watch(arrived);
        fabric.Describe(arrived, greeting.Ports);
        var news = wasPresent ? "is back" : $"is up, with {arrived.Ports.Count} ports";
        context.Report(EventKind.SwitchUp, arrived, $"Switch {arrived} {news}");
        if (!arrived.HasMeters)
        {
            context.WarnOnce(arrived, $"{arrived} has no meters, so nothing can be reserved through it");
        }

        arrived.Tables.IsHeld = recovery.Claims(arrived, isNew: !wasPresent);
        Arrived?.Invoke(arrived);
    }
}
