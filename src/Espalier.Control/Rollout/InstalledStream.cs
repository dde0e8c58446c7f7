using Espalier.Control.Pipeline;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Rollout;

/// <summary>One stream's rules as they are written, which can lag behind its tree.</summary>
internal sealed class InstalledStream(MulticastStream stream, Fabric fabric, Transition transition)
{
    private readonly Dictionary<NodeId, Forwarding> rules = [];
    private readonly HashSet<NodeId> shadows = [];

    public MulticastStream Stream => stream;

    public Transition Transition => transition;

    /// <summary>The switches whose rules are not yet what the tree calls for.</summary>
    public List<NodeId> Behind { get; } = [];

    /// <summary>The interfaces that a later write will confirm.</summary>
    public List<OutgoingInterface> Unconfirmed { get; } = [];

    /// <summary>Its first branches are in the switches, so its first switch may forward.</summary>
    public bool IsBuilt { get; set; } = stream.Source.IsInherited;

    /// <summary>The switches have confirmed its meter.</summary>
    public bool IsPoliced { get; set; }

    public IEnumerable<NodeId> Nodes => rules.Keys.Concat(shadows);

    /// <summary>Its first switch has been told to pass its packets to the controller.</summary>
    public bool IsTunnelled => At(stream.Feed.Source)?.Stream is IngressRule { IsTunnelled: true };

    /// <summary>What its later switches' rules share. It is the same object for as long as it is equal.</summary>
    public StreamRule Transit => StreamCompiler.TransitOf(stream) is var now && now == field ? field : field = now;

    public Forwarding? At(NodeId node) => rules.GetValueOrDefault(node);

    public void Set(NodeId node, Forwarding? rule, Forwarding? shadow, BarrierWait wait)
    {
        var tables = fabric[node].Tables;
        if (shadows.Remove(node) || shadow is not null)
        {
            tables.Set(new RuleKey(RuleKind.Shadow, stream.Id), shadow, wait);
            shadows.UnionWith(shadow is null ? [] : [node]);
        }

        if (rule is not null)
        {
            tables.Set(StreamCompiler.KeyOf(stream, node), rules[node] = rule, wait);
        }
        else if (rules.Remove(node))
        {
            tables.Set(StreamCompiler.KeyOf(stream, node), null, wait);
        }
    }

    /// <summary>Whether the rules still bring the stream to a switch, over links that work.</summary>
    public bool Feeds(NodeId node) => HeadAbove(node) is { } head && (head.Stream is IngressRule || IsTunnelled);

    /// <summary>Whether the stream comes to a switch by way of the controller.</summary>
    public bool FeedsByTunnel(NodeId node) => HeadAbove(node) is { Stream: not IngressRule } && IsTunnelled;

    /// <summary>The switch that copies the stream to this one, if any does.</summary>
    public NodeId? Upstream(NodeId node) => At(node) is { Stream: not IngressRule } rule
        && fabric[node].Ports.GetValueOrDefault(rule.InPort.Value) is { Link: { IsUp: true } link } port
        && link.Opposite(port) is var far && At(far.Switch.Node)?.Outputs.Contains(far.Id.Value) == true
            ? far.Switch.Node
            : null;

    /// <summary>
    /// The rule of the first switch or the tunnel's end; null if the way up is broken, or runs in a circle.
    /// </summary>
    private Forwarding? HeadAbove(NodeId from)
    {
        NodeId? next = from;
        for (var left = rules.Count; left > 0 && next is { } node && At(node) is { } rule; left--)
        {
            if (rule.Stream is IngressRule || rule.InPort.Value == PortNumber.Controller)
            {
                return rule;
            }

            next = Upstream(node);
        }

        return null;
    }
}
