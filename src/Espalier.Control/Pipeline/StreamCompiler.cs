using Espalier.Control.Bridging;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Protection;
using Espalier.Control.Sources;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Pipeline;

/// <summary>The rule that a stream's plan calls for at a switch. It keeps no state.</summary>
internal sealed class StreamCompiler(
    ActiveConfiguration settings, Fabric fabric, GuardedPorts guarded, BypassInstaller bypasses)
{
    public static RuleKey KeyOf(MulticastStream stream, NodeId node) =>
        new(node == stream.Feed.Source ? RuleKind.Ingress : RuleKind.Transit, stream.Id);

    /// <summary>The stream that a switch's rule belongs to, if it is one of a stream's.</summary>
    public static MulticastStream? Find(StreamTable streams, Switch at, RuleKey key) =>
        streams.Find((uint)key.Id) is { } stream && KeyOf(stream, at.Node) == key ? stream : null;

    /// <summary>What the rules of a stream's later switches have in common.</summary>
    public static StreamRule TransitOf(MulticastStream stream) => new(stream.Id, stream.Sender, stream.Key.Group)
    {
        IsForAnySender = stream.IsAwaited && stream.Sender == IpAddress.Any,
    };

    /// <summary>
    /// A trickle's meter has the whole channel's burst, which carries a sender that turns out to be a real one until
    /// the controller has seen its packets and granted it more.
    /// </summary>
    public static Allowance? PolicerOf(MulticastStream stream)
    {
        var rate = stream.Channel?.ServiceRate ?? stream.Feed.Rate;
        var full = Rate.Max(rate, stream.Channel?.Requirement.Rate ?? Rate.Zero);
        return rate > Rate.Zero
            ? new Allowance(rate * Grant.MeteredShareOf(stream.Source), Meters.KilobitsIn(full, stream.Feed.Burst))
            : null;
    }

    /// <param name="transit">What <see cref="TransitOf"/> gives, so that the switches' rules share one.</param>
    /// <returns>Null for no entries.</returns>
    public Forwarding? RuleAt(MulticastStream stream, NodeId node, StreamRule transit)
    {
        if (stream.IsClosed || stream.Source.State == SourceState.Contested
            || stream.Tree.BranchAt(node) is not { } branch)
        {
            return null;
        }

        var (at, outputs) = (fabric[node], stream.LeafAt(node)?.ServedPorts ?? default);
        for (var index = 0; index < branch.ChildCount; index++)
        {
            outputs = outputs.With(fabric.PortOf(branch.ChildIdAt(index))!.Id.Value);
        }

        var metered = stream.Feed.Rate > Rate.Zero ? [] : guarded.At(at);
        var mayFork = !metered.IsEmpty && at.Datapath.Capabilities is { HasForks: true, LimitsTables: false };
        var ends = stream.Route is { } route ? bypasses.EndsAt(route, branch) : null;
        var isFirst = node == stream.Feed.Source;
        var rule = isFirst ? IngressOf(stream, transit) : transit;
        rule = metered.IsEmpty && ends is null
            ? rule
            : rule with { Guarded = metered, MayFork = mayFork, Bypasses = ends };
        var inPort = isFirst ? stream.Ingress.Id
            : branch.Parent is { } parent ? fabric.PortOf(parent.Id)!.Id
            : new PortId(PortNumber.Controller);

        // Packets that end at a pin or a lingering branch must be dropped, or an entry for any sender takes them on.
        return isFirst || !outputs.IsEmpty || stream.Tree.IsMember(node) ? new Forwarding(rule, inPort, outputs) : null;
    }

    /// <summary>A priority tag must not stay under the tag that a viewer's VLAN adds.</summary>
    private static VlanOperation TaggingOf(Source source) => source switch
    {
        _ when source.Key.Ingress.Vlans.Access == source.Key.Group.Vlan =>
            source.HasPriorityTag ? VlanOperation.Set : VlanOperation.Push,
        { HasPriorityTag: true, Key.Group.Vlan.Value: 0, Channel.Setting.ViewerVlans: not null } => VlanOperation.Pop,
        _ => VlanOperation.None,
    };

    private IngressRule IngressOf(MulticastStream stream, StreamRule transit) => new(transit)
    {
        Policer = PolicerOf(stream),
        IdleTimeout = stream.IsAwaited ? null : settings.Current.SenderTimeout,
        IsTunnelled = stream.TunnelEnd is not null,
        IsSampled = stream.IsAwaited || (stream.Profile.Trickle is not null && stream.Feed.Rate > Rate.Zero),
        Tagging = TaggingOf(stream.Source),
    };
}
