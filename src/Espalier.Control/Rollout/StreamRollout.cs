using Espalier.Control.Pipeline;
using Espalier.Control.Planning;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Rollout;

/// <summary>
/// Writes the rules of the streams whose plan has changed. A new branch goes to all its switches at once. Anything
/// that could cost a packet takes one of the <see cref="Moves"/>.
/// </summary>
internal sealed class StreamRollout(
    Timers timers, EventReporter events, Fabric fabric, PlanChanges changes, StreamProtection protection,
    StreamCompiler compiler)
{
    private readonly Dictionary<MulticastStream, InstalledStream> streams = [];
    private readonly HashSet<NodeId> seen = [];

    /// <summary>
    /// Some switches that got a stream through a tunnel are being told to take it from a native branch.
    /// </summary>
    public event Action<InstalledStream, List<NodeId>>? TunnelBypassed;

    /// <summary>The switches have confirmed a change to a stream.</summary>
    public event Action<MulticastStream>? Confirmed;

    public bool IsPoliced(MulticastStream stream) => streams.GetValueOrDefault(stream)?.IsPoliced == true;

    /// <summary>
    /// Keeps a new sender's first switch from forwarding, while the controller holds its earlier packets.
    /// </summary>
    public void HoldBack(MulticastStream stream, bool isHeld) =>
        (stream.IsClosed ? streams.GetValueOrDefault(stream) : StateOf(stream))?.Transition.IsHeld = isHeld;

    /// <summary>The copies that unreserved streams send out of a port now need its meter, or no longer do.</summary>
    public void OnGuardChanged(Port port, Ledger ledger)
    {
        foreach (var holder in ledger.HoldersOf(port.Outward))
        {
            if (holder is { Rate.BitsPerSecond: 0, Owner: MulticastStream { IsClosed: false } stream })
            {
                changes.Mark(stream, port.Switch.Node);
            }
        }
    }

    /// <summary>The switches have sent a stream round a link that failed.</summary>
    public void OnSwitchedOver(MulticastStream stream)
    {
        GiveUpLeavingDetour(stream);
        if (stream.Phase is null)
        {
            Begin(StateOf(stream), Moves.TreeOffDetour);
        }
    }

    public void OnRepaired(MulticastStream stream) => StateOf(stream).Transition.Advance();

    public void GiveUpLeavingDetour(MulticastStream stream)
    {
        if (stream.Phase >= Phase.Hold)
        {
            StateOf(stream).Transition.End();
        }
    }

    public void Update() => changes.Take().ForEach(Write);

    private static void Begin(InstalledStream installed, ImmutableArray<Stage> move)
    {
        installed.Transition.Begin(move);
        installed.Stream.Phase = installed.Transition.Phase;
    }

    private InstalledStream StateOf(MulticastStream stream) => streams.GetValueOrDefault(stream)
        ?? (streams[stream] = new(stream, fabric, new Transition(timers, phase => OnLeft(streams[stream], phase))));

    private void OnLeft(InstalledStream installed, Phase ended)
    {
        var (stream, phase) = (installed.Stream, installed.Transition.Phase);
        (stream.Phase, installed.IsBuilt) = (phase, true);
        changes.Mark(stream);
        changes.Of(stream).IsWhole |= ended >= Phase.Hold;
        if (ended is Phase.Hold or Phase.Prepare or Phase.Divert && phase is null or Phase.Rewrite)
        {
            protection.OnLeftDetour(stream);
        }
    }

    private void Write(StreamChange change)
    {
        var (stream, installed) = (change.Stream, StateOf(change.Stream));
        if (change.IsPlannedMove && stream.Phase is null && installed.Nodes.Any())
        {
            Begin(installed, Moves.PlannedTree);
            change.IsWhole = true;
        }

        var isUnfit = (stream.Phase == Phase.Hold && !stream.IsProtected) || installed.IsTunnelled
            || stream.TunnelEnd is not null;
        if (stream.Phase is not null && (stream.IsClosed || (stream.Phase >= Phase.Hold && isUnfit)))
        {
            installed.Transition.End();
            change.IsWhole = true;
        }

        var hops = HopsOf(change, installed);
        var (moves, opens) = (false, false);
        foreach (var (node, written, wanted) in hops)
        {
            moves |= written is not null && wanted is not null && written.InPort != wanted.InPort
                && installed.Feeds(node);
            opens |= written is null && wanted is { Stream: IngressRule first } && first.Forwards(wanted.Outputs);
        }

        if (stream.Phase is null && (moves || (opens && !installed.IsBuilt)))
        {
            Begin(installed, moves ? Moves.MakeBeforeBreak : Moves.Opening);
        }

        // Until the stream flows by these rules, no viewer is confirmed.
        var flows = stream.Phase is not (Phase.Hold or Phase.Prepare) && !(opens && stream.Phase == Phase.Build);
        change.Served.InsertRange(0, installed.Unconfirmed);
        installed.Unconfirmed.Clear();
        var served = flows ? change.Served : null;
        installed.Unconfirmed.AddRange(flows ? [] : change.Served);
        var wait = installed.Transition.Write(() => OnConfirmed(installed, served));
        SetRules(installed, hops, wait);
        if (stream.IsClosed)
        {
            streams.Remove(stream);
        }

        wait.Signal();
    }

    private List<Hop> HopsOf(StreamChange change, InstalledStream installed)
    {
        var (stream, nodes, transit) = (change.Stream, change.Nodes, installed.Transit);
        nodes.AddRange(installed.Behind);
        if (change.IsWhole)
        {
            nodes.AddRange(installed.Nodes.Concat(stream.Tree.Branches.Select(each => each.Node)));
        }

        var hasTunnel = false;
        foreach (var node in nodes)
        {
            hasTunnel |= stream.NoteTunnelAt(node);
        }

        if (hasTunnel)
        {
            nodes.Add(stream.Feed.Source);
        }

        var hops = new List<Hop>(nodes.Count);
        seen.Clear();
        foreach (var node in nodes)
        {
            if (seen.Add(node))
            {
                hops.Add(new Hop(node, installed.At(node), compiler.RuleAt(stream, node, transit)));
            }
        }

        return hops;
    }

    private void SetRules(InstalledStream installed, List<Hop> hops, BarrierWait wait)
    {
        installed.Behind.Clear();
        if (installed.Stream.Phase is null && !installed.IsTunnelled)
        {
            foreach (var hop in hops)
            {
                installed.Set(hop.Node, hop.Wanted, shadow: null, wait);
            }
        }
        else
        {
            SetRulesInMove(installed, hops, wait);
        }
    }

    private void SetRulesInMove(InstalledStream installed, List<Hop> hops, BarrierWait wait)
    {
        var stream = installed.Stream;
        PortSet ViewersAt(Hop hop) => stream.LeafAt(hop.Node)?.ServedPorts ?? default;

        // Every hop is decided before any changes: whether a switch is still fed depends on the rules above it.
        var rules = hops.ConvertAll(hop => stream.Phase is not { } phase ? hop.Wanted
            : PhaseRules.Of(
                phase, fabric[hop.Node], hop.Written, hop.Wanted, installed.Feeds(hop.Node), ViewersAt(hop)));
        var leavingTunnel = !installed.IsTunnelled ? null : hops
            .Where((hop, index) => rules[index]?.InPort != hop.Written?.InPort && installed.FeedsByTunnel(hop.Node))
            .Select(hop => hop.Node)
            .ToList();
        foreach (var (index, hop) in hops.Index())
        {
            var shadow = stream.Phase is null ? null : PhaseRules.ShadowOf(stream.Phase, hop.Wanted, ViewersAt(hop));
            installed.Set(hop.Node, rules[index], shadow, wait);
            installed.Behind.AddRange(rules[index] == hop.Wanted ? [] : [hop.Node]);
        }

        if (leavingTunnel?.FindAll(node => installed.Feeds(node) && !installed.FeedsByTunnel(node)) is [_, ..] native)
        {
            TunnelBypassed?.Invoke(installed, native);
        }
    }

    private void OnConfirmed(InstalledStream installed, List<OutgoingInterface>? served)
    {
        foreach (var oif in served ?? [])
        {
            if (oif.Confirm() is { } askedAt)
            {
                events.ReportJoinTime(timers.Now - askedAt);
            }
        }

        var stream = installed.Stream;
        installed.IsPoliced =
            installed.At(stream.Feed.Source) is (IngressRule rule, _, var ports) && rule.IsMetered(ports)
            && (installed.IsPoliced || stream.Interfaces.Any(each => each.IsConfirmed && each.HoldsBandwidth));
        Confirmed?.Invoke(stream);
    }

    private readonly record struct Hop(NodeId Node, Forwarding? Written, Forwarding? Wanted);
}
