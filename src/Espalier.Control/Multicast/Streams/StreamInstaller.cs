using System.Runtime.InteropServices;
using Espalier.Control.Bridging;
using Espalier.Control.Primitives;
using Espalier.Control.Protection;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Multicast.Streams;

/// <summary>How far a stream is through a make-before-break change.</summary>
internal enum Stage
{
    /// <summary>Every change is written as it comes.</summary>
    Steady,

    /// <summary>New branches are written, while each switch keeps its old input port.</summary>
    Building,

    /// <summary>Switches take the stream from their new parents, while the old branches still carry it.</summary>
    SwitchingOver,
}

/// <summary>
/// Turns trees into rules, for the switches where something changed. A new branch goes to all its switches at once.
/// A branch that moves while its old path still works is built, then switched over to, and only then is the old one
/// removed.
/// </summary>
internal sealed class StreamInstaller(
    Ledger ledger, Timers timers, EventReporter events, ActiveConfiguration settings, Fabric fabric,
    GuardedPorts guarded, BypassInstaller bypasses)
{
    private const int MostSpareChanges = 16384;

    private readonly List<MulticastStream> changed = [];

    /// <summary>New branches at switches that have no entry yet. Most of a flood's are pruned at once.</summary>
    private readonly List<(MulticastStream Stream, NodeId Node)> grown = [];

    /// <summary>What has been left for a stream's next stage.</summary>
    private readonly Dictionary<MulticastStream, StreamChange> deferred = [];

    private readonly List<(ForwardingEntry Entry, BoundRule Final, BoundRule Now)> hops = [];

    /// <summary>A switch that got a stream through a tunnel is being told to take it from a native branch.</summary>
    public event Action<ForwardingEntry>? TunnelBypassed;

    /// <summary>The switches have confirmed a change to a stream.</summary>
    public event Action<MulticastStream>? Confirmed;

    /// <summary>The streams whose rules the next update will work out again.</summary>
    public ReadOnlySpan<MulticastStream> Changed => CollectionsMarshal.AsSpan(changed);

    private Pool<StreamChange> Spares => field ??= new(
        MostSpareChanges, pool => new StreamChange(timers, events, stream => Confirmed?.Invoke(stream), pool));

    /// <summary>The copies that unreserved streams send out of a port now need its meter, or no longer do.</summary>
    public void OnGuardChanged(Port port)
    {
        foreach (var holder in ledger.HoldersOf(port.Outward))
        {
            if (holder is { Rate.BitsPerSecond: 0, Owner: MulticastStream { IsClosed: false } stream }
                && stream.EntryAt(port.Switch.Node) is { } entry)
            {
                MarkDirty(entry);
            }
        }
    }

    public void OnBranchChanged(Tree tree, NodeId node)
    {
        if (tree.Feed.Owner is not MulticastStream { IsClosed: false } stream)
        {
            return;
        }

        var branch = stream.Tree.BranchAt(node);
        if (stream.EntryAt(node) is not null || branch is { IsTunnelEnd: true })
        {
            var entry = stream.GetOrAddEntry(fabric[node]);
            entry.Branch = branch;
            MarkDirty(entry);
        }
        else if (branch is not null)
        {
            ChangeOf(stream);
            grown.Add((stream, node));
        }
    }

    /// <summary>Gives an entry to each new branch that is still there.</summary>
    public void AddEntries()
    {
        foreach (var (stream, node) in grown)
        {
            if (!stream.IsClosed && stream.Tree.BranchAt(node) is not null)
            {
                MarkDirty(stream.GetOrAddEntry(fabric[node]));
            }
        }

        grown.Clear();
    }

    /// <summary>Has an entry's rule worked out again, and gives the change that it will be part of.</summary>
    public StreamChange MarkDirty(ForwardingEntry entry)
    {
        var (stream, change) = (entry.Stream, ChangeOf(entry.Stream));
        if (entry.Branch is { IsTunnelEnd: true } || stream.LastTunnelEnd == entry.Node)
        {
            stream.LastTunnelEnd = entry.Node;
            change.Add(stream.FirstEntry);
        }

        change.Add(entry);
        return change;
    }

    /// <summary>
    /// Has a stream's rules worked out again on every switch. A closed one's go without waiting for its agents.
    /// </summary>
    public void MarkAllDirty(MulticastStream stream)
    {
        foreach (var entry in stream.Entries)
        {
            MarkDirty(entry);
        }
    }

    public void Update()
    {
        foreach (var stream in changed)
        {
            if (stream.Move is not { } move || !TryWrite(stream.Change!, move))
            {
                Write(stream.Change!);
            }

            stream.Change = null;
        }

        changed.Clear();
    }

    /// <summary>The rule that an entry's switch should have now: the final one, with the old ports kept.</summary>
    private static BoundRule Interim(ForwardingEntry entry, in BoundRule final)
    {
        var (stage, before) = (entry.Stream.Stage, entry.Desired);
        if (!entry.IsFed())
        {
            return final.Template is IngressRule && stage == Stage.Building ? default : final;
        }

        var outputs = before.Outputs.InOrder()
            .Where(code => entry.Switch.Ports[new StreamOutput(code).Port].Link is { IsUp: true })
            .Aggregate(final.Outputs, (ports, kept) => ports.With(kept));
        var template = (before.Template, final.Template) is (IngressRule { IsTunnelled: true }, IngressRule first)
            ? first with { IsTunnelled = true }
            : final.Template ?? before.Template;
        return new BoundRule(
            template, stage == Stage.SwitchingOver && !final.IsNone ? final.InPort : before.InPort, outputs);
    }

    /// <summary>A priority tag must not stay under the tag that a viewer's VLAN adds.</summary>
    private static VlanOperation TaggingOf(MulticastStream stream) => stream switch
    {
        _ when stream.Ingress.Vlans.Access == stream.Key.Group.Vlan =>
            stream.HasPriorityTag ? VlanOperation.Set : VlanOperation.Push,
        { HasPriorityTag: true, Key.Group.Vlan.Value: 0, Channel.Setting.ViewerVlans: not null } => VlanOperation.Pop,
        _ => VlanOperation.None,
    };

    private StreamChange ChangeOf(MulticastStream stream)
    {
        if (stream.Change is null)
        {
            changed.Add(stream);
            stream.Change = deferred.Count > 0 && deferred.Remove(stream, out var left) ? left : NewChange(stream);
        }

        return stream.Change;
    }

    private StreamChange NewChange(MulticastStream stream) => Spares.Take().For(stream);

    /// <returns>False if the move has had to be given up.</returns>
    private bool TryWrite(StreamChange change, TwoPhaseMove move)
    {
        var stream = change.Stream;
        if (!stream.IsProtected || stream.IsTunnelWritten || stream.TunnelEnd is not null)
        {
            move.End();
            return false;
        }

        if (move.Phase == MovePhase.Held)
        {
            deferred[stream] = change;
            return true;
        }

        if (move.Phase == MovePhase.Preparing)
        {
            change.DeferConfirmation(deferred[stream] = NewChange(stream));
        }

        move.Write(change, Final);
        change.OnWritten();
        return true;
    }

    private void Write(StreamChange change)
    {
        hops.Clear();
        var (stream, moves, opens) = (change.Stream, false, false);
        foreach (var entry in change.Entries)
        {
            var final = Final(entry);
            hops.Add((entry, final, final));
            moves |= !final.IsNone && entry.Desired.InPort != final.InPort && entry.IsFed();

            // Until its first switch has a rule, a new sender's packets come to the controller, which delivers them.
            // So if that rule goes last, none is lost on a branch that is not there yet.
            opens |= entry.Desired.IsNone && final.Template is IngressRule first && first.Forwards(final.Outputs);
        }

        var begins = (moves || (opens && !stream.IsBuilt)) && stream.Stage == Stage.Steady;
        stream.Stage = stream.IsClosed ? Stage.Steady : begins ? Stage.Building : stream.Stage;
        var rest = stream.Stage == Stage.Steady ? null : BeginInterim(change, moves, opens);
        var leavingTunnel = moves && stream.IsTunnelWritten
            ? hops.FindAll(hop => hop.Now.InPort != hop.Entry.Desired.InPort && hop.Entry.IsFedByTunnel())
            : null;
        foreach (ref readonly var hop in CollectionsMarshal.AsSpan(hops))
        {
            hop.Entry.Switch.Tables.Set(hop.Entry, hop.Now, change);
            hop.Entry.IsDirty = false;
            if (rest is not null && hop.Now != hop.Final)
            {
                rest.Add(hop.Entry);
            }

            hop.Entry.RemoveIfUnused();
        }

        foreach (var (entry, _, _) in CollectionsMarshal.AsSpan(leavingTunnel))
        {
            if (entry.IsFed() && !entry.IsFedByTunnel())
            {
                TunnelBypassed?.Invoke(entry);
            }
        }

        change.OnWritten();
    }

    /// <summary>Limits each hop to what the stream's stage allows, and gives the change that takes the rest.</summary>
    private StreamChange BeginInterim(StreamChange change, bool moves, bool opens)
    {
        var stream = change.Stream;
        var rest = deferred[stream] = NewChange(stream);
        if (stream.Stage == Stage.Building && opens)
        {
            change.DeferConfirmation(rest);
        }

        if (!stream.AwaitsStage)
        {
            var pause = moves || stream.Stage == Stage.SwitchingOver ? Settling.Cache : TimeSpan.Zero;
            stream.AwaitsStage = true;
            change.Next = () => timers.After(pause, () => Advance(stream, moves));
        }

        // Decide every hop before changing any: whether a switch is still fed depends on the rules above it.
        for (var index = 0; index < hops.Count; index++)
        {
            hops[index] = hops[index] with { Now = Interim(hops[index].Entry, hops[index].Final) };
        }

        return rest;
    }

    private void Advance(MulticastStream stream, bool moved)
    {
        if (stream.IsHeldBack)
        {
            timers.After(TimeSpan.FromMilliseconds(1), () => Advance(stream, moved));
            return;
        }

        stream.Stage = stream.Stage == Stage.Building && moved ? Stage.SwitchingOver : Stage.Steady;
        (stream.AwaitsStage, stream.IsBuilt) = (false, true);
        ChangeOf(stream);
    }

    /// <summary>The rule that the tree calls for.</summary>
    private BoundRule Final(ForwardingEntry entry)
    {
        var (stream, outputs) = (entry.Stream, entry.ServedPorts);
        if (stream.IsClosed || stream.IsContested || entry.Branch is not { } branch)
        {
            return default;
        }

        for (var index = 0; index < branch.ChildCount; index++)
        {
            outputs = outputs.With(fabric.PortOf(branch.ChildIdAt(index))!.Id.Value);
        }

        var metered = stream.Feed.Rate > Rate.Zero ? [] : guarded.At(entry.Switch);
        var mayFork = !metered.IsEmpty && entry.Switch.Datapath.Capabilities is { HasForks: true, LimitsTables: false };
        var ends = stream.Route is { } route ? bypasses.EndsAt(route, branch) : null;
        if (entry.Key.Kind == RuleKind.Ingress)
        {
            var (key, idle) = (stream.Key, stream.IsAwaited ? (TimeSpan?)null : settings.Current.SenderTimeout);
            var rule = new IngressRule(stream.Id, key.Sender, key.Group, Grant.PolicerOf(stream), idle)
            {
                Guarded = metered,
                MayFork = mayFork,
                Bypasses = ends,
                IsTunnelled = stream.TunnelEnd is not null,
                IsSampled = stream.IsAwaited || (stream.Profile.Trickle is not null && stream.Feed.Rate > Rate.Zero),
                Tagging = TaggingOf(stream),
                IsForAnySender = stream.TransitRule.IsForAnySender,
            };
            return new BoundRule(rule, key.Ingress.Id, outputs);
        }

        var inPort = branch.Parent is { } parent ? fabric.PortOf(parent.Id)!.Id : new PortId(PortNumber.Controller);
        var template = metered.IsEmpty && ends is null
            ? stream.TransitRule
            : stream.TransitRule with { Guarded = metered, MayFork = mayFork, Bypasses = ends };
        return outputs.IsEmpty ? default : new BoundRule(template, inPort, outputs);
    }
}
