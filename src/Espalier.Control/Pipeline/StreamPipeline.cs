using System.Runtime.InteropServices;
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
    private readonly Dictionary<Stream, StreamChange?> changes = [];

    /// <summary>What has been left for a stream's next stage.</summary>
    private readonly Dictionary<Stream, StreamChange> deferred = [];
    private readonly List<(Outlet Outlet, StreamRule? Final, StreamRule? Now)> hops = [];

    public StreamPipeline(Context context, Fabric fabric)
    {
        (this.context, this.fabric) = (context, fabric);
        context.Network.BranchChanged = (tree, node) =>
        {
            if (tree.Owner is Stream { IsClosed: false } stream)
            {
                var outlet = stream.OpenOutlet(fabric[node]);
                outlet.Branch = stream.Tree.BranchAt(node);
                Touch(outlet);
            }
        };
    }

    /// <summary>Has an outlet's rule worked out again, and gives the change that it will be part of.</summary>
    public StreamChange Touch(Outlet outlet)
    {
        var (stream, change) = (outlet.Stream, ChangeOf(outlet.Stream));
        if (outlet.IsUnwrapped || (stream.Rp is { } rp && rp == outlet.Node))
        {
            stream.Rp = outlet.Node;
            change.Add(stream.Source);
        }

        change.Add(outlet);
        return change;
    }

    /// <summary>
    /// Takes a closed stream's rules out of every switch, without waiting for its agents: its id is free again.
    /// </summary>
    public void Erase(Stream stream)
    {
        foreach (var outlet in fabric.Switches.Select(each => stream.OutletAt(each.Node)).OfType<Outlet>())
        {
            Touch(outlet);
        }
    }

    public void Update()
    {
        foreach (var change in changes.Values)
        {
            Write(change!);
        }

        changes.Clear();
    }

    private StreamChange ChangeOf(Stream stream) =>
        CollectionsMarshal.GetValueRefOrAddDefault(changes, stream, out _) ??=
            deferred.Count > 0 && deferred.Remove(stream, out var left) ? left : new StreamChange(context, stream);

    private void Write(StreamChange change)
    {
        hops.Clear();
        var (stream, moves, opens) = (change.Stream, false, false);
        foreach (var outlet in change.Outlets)
        {
            var wanted = Wanted(outlet);
            hops.Add((outlet, wanted, wanted));
            moves |= wanted is not null && outlet.InPort != wanted.InPort && IsFed(outlet);

            // Until its first switch has a rule, a new sender's packets come to us and are delivered from here. So if
            // that rule goes last, none is lost on a branch that is not there yet.
            opens |= wanted is IngressRule { Forwards: true } && outlet.InPort is null;
        }

        var begins = (moves || (opens && !stream.IsBuilt)) && stream.Stage == Stage.Steady;
        stream.Stage = stream.IsClosed ? Stage.Steady : begins ? Stage.Building : stream.Stage;
        var rest = stream.Stage == Stage.Steady ? null : BeginInterim(change, moves, opens);
        foreach (var (outlet, final, rule) in hops)
        {
            outlet.Switch.Tables.Set(outlet, rule, change);
            outlet.IsUnwritten = false;
            if (rule != final)
            {
                rest!.Add(outlet);
            }

            outlet.Tidy();
        }

        change.OnWritten();
    }

    /// <summary>Holds each hop to what the stream's stage allows, and gives the change that takes the rest.</summary>
    private StreamChange BeginInterim(StreamChange change, bool moves, bool opens)
    {
        var stream = change.Stream;
        var rest = deferred[stream] = new StreamChange(context, stream);
        if (stream.Stage == Stage.Building && opens)
        {
            change.Defer(rest);
        }

        if (!stream.AwaitsStage)
        {
            var pause = moves || stream.Stage == Stage.Crossing ? Grace : TimeSpan.Zero;
            stream.AwaitsStage = true;
            change.Next = () => context.After(pause, () => Advance(stream, moves));
        }

        // Judge every hop before changing any: whether a switch is still fed depends on the rules above it.
        for (var index = 0; index < hops.Count; index++)
        {
            hops[index] = hops[index] with { Now = Interim(hops[index].Outlet, hops[index].Final) };
        }

        return rest;
    }

    private void Advance(Stream stream, bool moved)
    {
        stream.Stage = stream.Stage == Stage.Building && moved ? Stage.Crossing : Stage.Steady;
        (stream.AwaitsStage, stream.IsBuilt) = (false, true);
        ChangeOf(stream);
    }

    private StreamRule? Wanted(Outlet outlet)
    {
        var (stream, outputs) = (outlet.Stream, outlet.Viewers);
        if (stream.IsClosed || outlet.Branch is not { } branch)
        {
            return null;
        }

        for (var index = 0; index < branch.ChildCount; index++)
        {
            outputs = outputs.With(fabric.PortOf(branch.ChildAt(index).Id)!.Id.Value);
        }

        var (sender, group) = (stream.Sender.V4, stream.Key.Group.V4);
        if (outlet.Key.Kind == RuleKind.Ingress)
        {
            var idle = context.Configuration.SenderTimeout;
            return new IngressRule(stream.Id, stream.Ingress.Id, sender, group, outputs, stream.Feed.Rate, idle)
            {
                Registers = stream.Rp is { } rp && stream.IsUnwrappedAt(rp),
            };
        }

        var inPort = branch.Parent is { } parent ? fabric.PortOf(parent.Id)!.Id : new PortId(PortNumber.Controller);
        return outputs.IsEmpty ? null : new StreamRule(stream.Id, inPort, sender, group, outputs);
    }

    /// <summary>The wanted rule, with the old branches kept and, while building, the old way in.</summary>
    private StreamRule? Interim(Outlet outlet, StreamRule? wanted)
    {
        var stage = outlet.Stream.Stage;
        if (outlet.Installed is not { } installed || !IsFed(outlet))
        {
            return wanted is IngressRule && stage == Stage.Building ? null : wanted;
        }

        var outputs = installed.Outputs.InOrder()
            .Where(port => outlet.Switch.Ports[port].Trunk is { IsUp: true })
            .Aggregate(wanted?.Outputs ?? default, (ports, kept) => ports.With(kept));
        var inPort = stage == Stage.Crossing && wanted is not null ? wanted.InPort : installed.InPort;
        var rule = (wanted ?? installed) with { InPort = inPort, Outputs = outputs };
        return (installed, rule) is (IngressRule { Registers: true }, IngressRule first)
            ? first with { Registers = true }
            : rule;
    }

    /// <summary>Whether the rules as written still bring the stream to a switch, over links that work.</summary>
    private bool IsFed(Outlet? outlet)
    {
        for (var hopsLeft = fabric.Switches.Count; hopsLeft > 0 && outlet?.Installed is { } rule; hopsLeft--)
        {
            if (rule is IngressRule)
            {
                return true;
            }

            if (rule.InPort.Value == PortNumber.Controller)
            {
                return outlet.Stream.Source.Installed is IngressRule { Registers: true };
            }

            var port = outlet.Switch.Ports[rule.InPort.Value];
            if (port.Trunk is not { IsUp: true } trunk)
            {
                return false;
            }

            outlet = outlet.Stream.OutletAt(trunk.Opposite(port).Switch.Node);
            if (outlet?.Installed?.Outputs.Contains(trunk.Opposite(port).Id.Value) != true)
            {
                return false;
            }
        }

        return false;
    }
}
