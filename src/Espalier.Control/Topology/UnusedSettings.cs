using Espalier.Control.Primitives;

namespace Espalier.Control.Topology;

/// <summary>Warns of links and switches that the configuration names, and the network does not have.</summary>
internal sealed class UnusedSettings(Timers timers, EventReporter events, ActiveConfiguration settings, Fabric fabric)
{
    /// <summary>By when a network's links are known, counted from its last switch.</summary>
    private static readonly TimeSpan DiscoveryTime = TimeSpan.FromSeconds(10);

    private int checks;

    /// <summary>Checks once discovery has had time to finish. A later call postpones the check.</summary>
    public void WarnLater()
    {
        var check = ++checks;
        if (fabric.Switches.Count > 0)
        {
            timers.After(DiscoveryTime, () =>
            {
                if (check == checks)
                {
                    Warn();
                }
            });
        }
    }

    private void Warn()
    {
        foreach (var place in fabric.UnusedSettings)
        {
            events.WarnOnce(null, $"The configuration names a link {place}, and none has been found");
        }

        foreach (var name in (settings.Current.Routers ?? []).Where(name => fabric.FindHostPort(name) is null))
        {
            events.WarnOnce(null, $"The configuration names a router at {name}, and no such host port is up");
        }

        foreach (var channel in settings.Current.Channels.Where(each => each is not { Pin: null, SenderAt: null }))
        {
            foreach (var name in (channel.Pin?.Names ?? []).Except(fabric.Switches.Select(each => each.Name)))
            {
                events.WarnOnce(null, $"The line-up pins a channel to a switch '{name}', and none has connected");
            }

            if (channel.SenderAt is { } port && fabric.FindHostPort(port) is null)
            {
                events.WarnOnce(null, $"The line-up has a sender at {port}, and no such host port is up");
            }
        }

        foreach (var algorithm in settings.Current.Tuned)
        {
            foreach (var name in algorithm.NamedSwitches.Except(fabric.Switches.Select(each => each.Name)))
            {
                events.WarnOnce(
                    null, $"The options of {algorithm.Name} name a switch '{name}', and none has connected");
            }
        }
    }
}
