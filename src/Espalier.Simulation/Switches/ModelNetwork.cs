using Espalier.Core;

namespace Espalier.Simulation;

/// <summary>Model switches, the links between them, and hosts, on a clock that the caller advances.</summary>
internal sealed class ModelNetwork(int seed = 0)
{
    private static readonly TimeSpan ExpiryPeriod = TimeSpan.FromMilliseconds(500);

    private readonly List<ModelSwitch> switches = [];
    private readonly List<ModelHost> hosts = [];
    private readonly PriorityQueue<Action, (TimeSpan Due, long Order)> events = new();
    private long scheduled;
    private TimeSpan lastExpiry;

    public ulong FirstDatapathId { get; init; } = 1;

    public TimeSpan Now { get; private set; }

    /// <summary>Decides when hosts answer queries.</summary>
    public Random Random { get; } = new(seed);

    public IReadOnlyList<ModelSwitch> Switches => switches;

    public IReadOnlyList<ModelHost> Hosts => hosts;

    /// <summary>When the next frame arrives or the next host sends, if ever.</summary>
    public TimeSpan NextEvent => events.TryPeek(out _, out var next) ? next.Due : TimeSpan.MaxValue;

    /// <summary>Adds s1, s2 and so on, with datapath ids that count up.</summary>
    public ModelSwitch AddSwitch(string? name = null)
    {
        switches.Add(new ModelSwitch(this, FirstDatapathId + (ulong)switches.Count, name ?? $"s{switches.Count + 1}"));
        return switches[^1];
    }

    /// <summary>Adds h1 at 10.0.0.1, h2 at 10.0.0.2 and so on, each on a port of its own.</summary>
    public ModelHost AddHost(ModelSwitch at, Rate? speed = null) => AddHost(at.AddPort(speed));

    /// <summary>Adds a host beside any that a port already has.</summary>
    public ModelHost AddHost(ModelPort port)
    {
        hosts.Add(new ModelHost(hosts.Count + 1, port));
        return hosts[^1];
    }

    /// <summary>Joins two switches, and returns the first one's end.</summary>
    public static ModelPort Link(ModelSwitch a, ModelSwitch b, Rate? speed = null, TimeSpan delay = default)
    {
        var (near, far) = (a.AddPort(speed), b.AddPort(speed));
        (near.Peer, near.Delay, far.Peer, far.Delay) = (far, delay, near, delay);
        return near;
    }

    public void Schedule(TimeSpan delay, Action action) => events.Enqueue(action, (Now + delay, scheduled++));

    /// <summary>Runs everything that is due up to that time, in order.</summary>
    public void AdvanceTo(TimeSpan time)
    {
        while (NextEvent <= time)
        {
            Now = NextEvent;
            events.Dequeue()();
        }

        Now = time;
        if (Now - lastExpiry >= ExpiryPeriod)
        {
            lastExpiry = Now;
            switches.ForEach(model => model.Tables.Expire(Now));
        }
    }

    /// <summary>Puts a frame on the wire that leaves by a port.</summary>
    public void Transmit(ModelPort from, byte[] frame)
    {
        if (from.Loss > 0 && Random.NextDouble() < from.Loss)
        {
            return;
        }

        if (from is { IsSilent: false, Peer: { } peer })
        {
            // Even the shortest link takes time, so that a frame in a loop cannot stop the clock.
            Schedule(from.Delay + TimeSpan.FromMicroseconds(10), () => peer.Switch.Receive(peer, frame));
        }
        else if (!from.IsSilent)
        {
            from.Outside?.Invoke(frame);
            foreach (var host in from.Hosts)
            {
                host.Receive(frame);
            }
        }
    }
}
