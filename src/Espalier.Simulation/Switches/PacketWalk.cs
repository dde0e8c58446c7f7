using Espalier.OpenFlow;

namespace Espalier.Simulation;

/// <summary>Where a packet would go if it were sent now. It changes no counter, and no meter drops it.</summary>
public sealed class PacketWalk
{
    private readonly Queue<ModelPort> arrivals = new();
    private readonly HashSet<ModelPort> entered = [];

    private PacketWalk()
    {
    }

    /// <summary>The hosts reached, once for each copy.</summary>
    public List<ModelHost> Hosts { get; } = [];

    /// <summary>The ports that a copy leaves by, to switches and to hosts.</summary>
    public List<ModelPort> Ports { get; } = [];

    public List<(ModelSwitch Switch, MeterEntry Meter)> Meters { get; } = [];

    public bool ReachesController { get; private set; }

    /// <summary>A copy entered some port a second time, and was followed no further.</summary>
    public bool Loops { get; private set; }

    public static PacketWalk From(ModelHost sender, byte[] frame)
    {
        var walk = new PacketWalk();
        var headers = ModelSwitch.HeadersOf(frame);
        walk.Enter(sender.Port);
        while (walk.arrivals.TryDequeue(out var port))
        {
            walk.Cross(port.Switch, headers with { InPort = port.Number, Metadata = 0 });
        }

        return walk;
    }

    private void Enter(ModelPort port)
    {
        if (!entered.Add(port))
        {
            Loops = true;
        }
        else if (port.IsUp)
        {
            arrivals.Enqueue(port);
        }
    }

    private void Cross(ModelSwitch at, Match packet)
    {
        for (var flow = at.Tables.Lookup(0, packet); flow is not null; flow = at.Next(flow, ref packet))
        {
            if (flow.Entry.Instructions.Meter is { } meter)
            {
                Meters.Add((at, at.Tables.Meters[meter].Entry));
            }

            foreach (var number in at.Outputs(flow.Entry.Instructions))
            {
                ReachesController |= number == PortNumber.Controller;
                if (at.Resolve(packet.InPort!.Value, number) is { } port)
                {
                    Leave(port);
                }
            }
        }
    }

    private void Leave(ModelPort port)
    {
        Ports.Add(port);
        if (port is { IsSilent: false, Peer: { } peer })
        {
            Enter(peer);
        }
        else if (!port.IsSilent)
        {
            Hosts.AddRange(port.Hosts);
        }
    }
}
