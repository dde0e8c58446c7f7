using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Parts;

/// <summary>How far a stream is through a change that must not be made everywhere at once.</summary>
internal enum Stage
{
    /// <summary>Every change is written as it comes.</summary>
    Steady,

    /// <summary>New branches are written, while each switch still takes the stream from where it did.</summary>
    Building,

    /// <summary>Switches take the stream from their new parents, while the old branches still carry it.</summary>
    Crossing,
}

/// <summary>
/// Turns trees into rules, for the switches where something changed. A new branch goes to all its switches at once.
/// A branch that moves while its old way still works is built, then crossed over to, and only then is the old one cut.
/// </summary>
internal sealed class StreamPipeline
{
    /// <summary>
    /// A barrier does not wait for the datapath's cached flows, which follow within some milliseconds.
    /// </summary>
    private static readonly TimeSpan Grace = TimeSpan.FromMilliseconds(25);

    private readonly Context context;
    private readonly Fabric fabric;
    private readonly HashSet<Stream> changed = [];
    private readonly List<(NodeId Node, StreamRule? Installed, StreamRule? Wanted)> hops = [];
    private readonly List<uint> ports = [];
    private readonly List<Stream> taken = [];

    public StreamPipeline(Context context, Fabric fabric)
    {
        (this.context, this.fabric) = (context, fabric);
        context.Network.BranchChanged = (tree, node) =>
        {
            if (tree.Owner is Stream stream)
            {
                Touch(stream, node);
            }
        };
    }

    public void Touch(Stream stream, NodeId node)
    {
        if (node == stream.Rp || stream.IsUnwrappedAt(node))
        {
            stream.Rp = node;
            stream.Unwritten.Add(stream.Feed.Source);
        }

        stream.Unwritten.Add(node);
        changed.Add(stream);
    }

    public void Update()
    {
        taken.AddRange(changed);
        changed.Clear();
        taken.ForEach(Write);
        taken.Clear();
    }

    /// <summary>The rule that a switch has been told to hold for the stream.</summary>
    public StreamRule? Installed(Stream stream, NodeId node) => fabric[node].Tables[stream.KeyAt(node)] as StreamRule;

    private void Write(Stream stream)
    {
        hops.Clear();
        var (moves, opens) = (false, false);
        foreach (var node in stream.Unwritten)
        {
            var (installed, wanted) = (Installed(stream, node), Wanted(stream, node));
            hops.Add((node, installed, wanted));
            moves |= wanted is not null && installed?.InPort != wanted.InPort && IsFed(stream, node);

            // Until its first switch has a rule, a new sender's packets come to us and are delivered from here. So if
            // that rule goes last, none is lost on a branch that is not there yet.
            opens |= installed is null && wanted is IngressRule { Forwards: true };
        }

        var begins = (moves || (opens && !stream.IsBuilt)) && stream.Stage == Stage.Steady;
        stream.Stage = stream.IsClosed ? Stage.Steady : begins ? Stage.Building : stream.Stage;
        var (stage, pause) = (stream.Stage, moves || stream.Stage == Stage.Crossing ? Grace : TimeSpan.Zero);
        var advances = stage != Stage.Steady && !stream.AwaitsStage;
        stream.AwaitsStage |= advances;
        var served = stage == Stage.Building && opens ? [] : stream.TakeUnconfirmed();
        var receipt = new Receipt(() =>
        {
            Confirm(stream, served);
            if (advances)
            {
                context.After(pause, () => Advance(stream, moves));
            }
        });

        // Judge every hop before changing any: whether a switch is still fed depends on the rules above it.
        for (var index = 0; stage != Stage.Steady && index < hops.Count; index++)
        {
            var (node, installed, wanted) = hops[index];
            hops[index] = (node, wanted, Interim(stream, node, installed, wanted));
        }

        stream.Unwritten.Clear();
        foreach (var (node, final, rule) in hops)
        {
            fabric[node].Tables.Set(stream.KeyAt(node), rule, receipt);
            if (stage != Stage.Steady && rule != final)
            {
                stream.Unwritten.Add(node);
            }
        }

        receipt.Settle();
    }

    private void Advance(Stream stream, bool moved)
    {
        stream.Stage = stream.Stage == Stage.Building && moved ? Stage.Crossing : Stage.Steady;
        (stream.AwaitsStage, stream.IsBuilt) = (false, true);
        changed.Add(stream);
    }

    private void Confirm(Stream stream, Delivery[] served)
    {
        foreach (var delivery in served)
        {
            delivery.IsConfirmed = delivery.State == DeliveryState.Served;
            if (delivery is { IsConfirmed: true, AskedAt: { } asked })
            {
                context.Listener.JoinConfirmed(context.Now - asked);
            }

            delivery.AskedAt = null;
        }

        stream.IsPoliced = Installed(stream, stream.Ingress.Switch.Node) is IngressRule { IsMetered: true }
            && (stream.IsPoliced || stream.Deliveries.Any(each => each.IsConfirmed && each.HoldsBandwidth));
    }

    private StreamRule? Wanted(Stream stream, NodeId node)
    {
        if (stream.IsClosed || stream.Tree.BranchAt(node) is not { } branch)
        {
            return null;
        }

        ports.Clear();
        foreach (var child in branch.Children)
        {
            ports.Add(fabric.PortOf(child.Id)!.Id.Value);
        }

        for (var delivery = stream.FirstAt(node); delivery is not null; delivery = delivery.Next)
        {
            if (delivery.State == DeliveryState.Served && delivery.Port != stream.Ingress)
            {
                ports.Add(delivery.Port.Id.Value);
            }
        }

        ports.Sort();
        var (sender, group) = (stream.Sender.V4, stream.Group.Address.V4);
        var outputs = new GroupEntry(stream.Id, [.. ports]);
        if (node == stream.Feed.Source)
        {
            var idle = context.Configuration.SenderTimeout;
            return new IngressRule(stream.Ingress.Id, sender, group, outputs, stream.Feed.Rate, idle)
            {
                Registers = stream.Rp is { } rp && stream.IsUnwrappedAt(rp),
            };
        }

        var inPort = branch.Parent is { } parent ? fabric.PortOf(parent.Id)!.Id : new PortId(PortNumber.Controller);
        return ports.Count == 0 ? null : new StreamRule(inPort, sender, group, outputs);
    }

    /// <summary>The wanted rule, with the old branches kept and, while building, the old way in.</summary>
    private StreamRule? Interim(Stream stream, NodeId node, StreamRule? installed, StreamRule? wanted)
    {
        if (installed is null || !IsFed(stream, node))
        {
            return wanted is IngressRule && stream.Stage == Stage.Building ? null : wanted;
        }

        var kept = installed.Outputs.Ports.Where(port => fabric[node].Ports[port].Trunk is { IsUp: true });
        var outputs = new GroupEntry(stream.Id, [.. kept.Union(wanted?.Outputs.Ports ?? []).Order()]);
        var inPort = stream.Stage == Stage.Crossing && wanted is not null ? wanted.InPort : installed.InPort;
        var rule = (wanted ?? installed) with { InPort = inPort, Outputs = outputs };
        return (installed, rule) is (IngressRule { Registers: true }, IngressRule first)
            ? first with { Registers = true }
            : rule;
    }

    /// <summary>Whether the rules as written still bring the stream to a switch, over links that work.</summary>
    private bool IsFed(Stream stream, NodeId node)
    {
        for (var hopsLeft = fabric.Switches.Count; hopsLeft > 0 && Installed(stream, node) is { } rule; hopsLeft--)
        {
            if (rule is IngressRule)
            {
                return true;
            }

            if (rule.InPort.Value == PortNumber.Controller)
            {
                return Installed(stream, stream.Feed.Source) is IngressRule { Registers: true };
            }

            var port = fabric[node].Ports[rule.InPort.Value];
            if (port.Trunk is not { IsUp: true } trunk)
            {
                return false;
            }

            node = trunk.Opposite(port).Switch.Node;
            if (Installed(stream, node)?.Outputs.Ports.Contains(trunk.Opposite(port).Id.Value) != true)
            {
                return false;
            }
        }

        return false;
    }
}
