using Espalier.Control.Agents;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Rollout;

/// <summary>
/// Takes a tunnelled stream's packets from its first switch to the tunnel's end. The way through the controller is
/// slower than the switches. So when a switch changes over to a native branch, the packets that are still in the tunnel
/// have passed there already, and their tunnelled copies would come too late. Those are handed to its outputs directly.
/// </summary>
internal sealed class TunnelRelay(AgentRunner agents, Fabric fabric)
{
    private readonly List<(MulticastStream Stream, byte[] Frame)> packets = [];
    private readonly List<(InstalledStream Installed, List<NodeId> Nodes)> bypassed = [];

    /// <summary>
    /// The switches that have changed over, until the first switch has passed up all that went before.
    /// </summary>
    private readonly Dictionary<MulticastStream, (InstalledStream Installed, List<NodeId> Nodes)> catchingUp = [];

    /// <param name="ipBytes">Its size, from the IP header on.</param>
    public void Add(MulticastStream stream, ReadOnlySpan<byte> frame, int ipBytes)
    {
        if (stream.LastTunnelEnd is null)
        {
            return;
        }

        if (catchingUp.TryGetValue(stream, out var switches))
        {
            SendOn(switches.Installed, switches.Nodes, frame);
        }

        packets.Add((stream, frame.ToArray()));

        // The agents count each packet as a message, and a steady flow of those would never let them become idle.
        if (!agents.IsDraining)
        {
            stream.Tree.Offer(ipBytes);
        }
    }

    /// <summary>Switches that got a stream through the tunnel are being told to take it from a native branch.</summary>
    public void OnBypassed(InstalledStream installed, List<NodeId> nodes) => bypassed.Add((installed, nodes));

    /// <summary>Sends this step's packets. It comes after this step's rules have been decided.</summary>
    public void Update()
    {
        bypassed.ForEach(each => BeginCatchUp(each.Installed, each.Nodes));
        foreach (var (stream, frame) in packets)
        {
            fabric[stream.LastTunnelEnd!.Value].Send([PortNumber.Table], frame);
        }

        bypassed.Clear();
        packets.Clear();
    }

    private void SendOn(InstalledStream installed, List<NodeId> nodes, ReadOnlySpan<byte> frame)
    {
        foreach (var node in nodes)
        {
            var outputs = installed.At(node)?.Outputs ?? default;
            StreamOutput.Send(fabric[node], outputs.InOrder(), installed.Stream.Key.Group.Vlan, frame);
        }
    }

    private void BeginCatchUp(InstalledStream installed, List<NodeId> nodes)
    {
        // One that is fed by another of them gets the packets from there.
        bool IsBelowAnother(NodeId node) =>
            installed.Upstream(node) is { } above && (nodes.Contains(above) || IsBelowAnother(above));
        var (stream, topmost) = (installed.Stream, nodes.FindAll(node => !IsBelowAnother(node)));
        catchingUp[stream] = (installed, topmost);
        foreach (var (_, frame) in packets.Where(packet => packet.Stream == stream))
        {
            SendOn(installed, topmost, frame);
        }

        var wait = new BarrierWait(() => catchingUp.Remove(stream));
        stream.Ingress.Switch.Tables.Confirm(wait);
        wait.Signal();
    }
}
