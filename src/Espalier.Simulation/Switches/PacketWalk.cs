using Espalier.OpenFlow;

namespace Espalier.Simulation;

/// <summary>Where a packet would go if it were sent now. It changes no counter, and no meter drops it.</summary>
internal sealed class PacketWalk
{
    private readonly Queue<(ModelPort Port, byte[] Frame, TimeSpan Delay)> arrivals = new();
    private readonly HashSet<(ModelPort Port, ulong? Destination)> entered = [];

    private PacketWalk()
    {
    }

    /// <summary>The hosts reached, once for each copy.</summary>
    public List<ModelHost> Hosts { get; } = [];

    /// <summary>The ports that a copy leaves by, to switches and to hosts.</summary>
    public List<ModelPort> Ports => Sent.ConvertAll(copy => copy.Port);

    /// <summary>Each copy as it leaves by a port.</summary>
    public List<(ModelPort Port, byte[] Frame)> Sent { get; } = [];

    /// <summary>Each copy as it leaves by a port that leads to hosts.</summary>
    public List<(ModelPort Port, byte[] Frame)> Delivered { get; } = [];

    /// <summary>The delay of the links on the way to each host.</summary>
    public Dictionary<ModelHost, TimeSpan> Delays { get; } = [];

    public List<(ModelSwitch Switch, MeterEntry Meter)> Meters { get; } = [];

    public bool ReachesController { get; private set; }

    /// <summary>A copy entered some port a second time with the same address, and was followed no further.</summary>
    public bool Loops { get; private set; }

    public static PacketWalk From(ModelHost sender, byte[] frame)
    {
        var walk = new PacketWalk();
        walk.Enter(sender.Port, frame, TimeSpan.Zero);
        while (walk.arrivals.TryDequeue(out var arrival))
        {
            walk.Cross(arrival.Port, arrival.Frame, arrival.Delay);
        }

        return walk;
    }

    private void Enter(ModelPort port, byte[] frame, TimeSpan delay)
    {
        if (!entered.Add((port, ModelSwitch.HeadersOf(frame).EthDst)))
        {
            Loops = true;
        }
        else if (port.IsUp)
        {
            arrivals.Enqueue((port, frame, delay));
        }
    }

    private void Cross(ModelPort from, byte[] frame, TimeSpan delay) =>
        Follow(from.Switch, 0, ModelSwitch.HeadersOf(frame) with { InPort = from.Number, Metadata = 0 }, frame, delay);

    private void Follow(ModelSwitch at, byte table, Match packet, byte[] frame, TimeSpan delay)
    {
        for (var flow = at.Tables.Lookup(table, packet); flow is not null; flow = at.Next(flow, ref packet, frame))
        {
            if (flow.Entry.Instructions.Meter is { } meter)
            {
                Meters.Add((at, at.Tables.Meters[meter].Entry));
            }

            frame = frame.With(flow.Entry.Instructions.Vlan).To(flow.Entry.Instructions.EthDst);
            for (var fork = 0; fork < flow.Entry.Instructions.Forks.Count; fork++)
            {
                Follow(at, (byte)(flow.Entry.Instructions.Forks.First + fork), packet, frame, delay);
            }

            foreach (var (number, copy) in at.Copies(flow.Entry.Instructions, frame))
            {
                ReachesController |= number == PortNumber.Controller;
                if (at.Resolve(packet.InPort!.Value, number) is { } port)
                {
                    Leave(port, copy, delay);
                }
            }
        }
    }

    private void Leave(ModelPort port, byte[] frame, TimeSpan delay)
    {
        Sent.Add((port, frame));
        if (port is { IsSilent: false, Peer: { } peer })
        {
            Enter(peer, frame, delay + port.Delay);
        }
        else if (!port.IsSilent)
        {
            Hosts.AddRange(port.Hosts);
            port.Hosts.ForEach(host => Delays[host] = delay);
            Delivered.Add((port, frame));
        }
    }
}
