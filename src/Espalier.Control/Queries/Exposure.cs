using Espalier.Control.Planning.Detours;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Control.Views;
using Espalier.Core;

namespace Espalier.Control.Queries;

/// <summary>Says whether the failure of one link could cut off a viewer of a protected or diverse channel.</summary>
internal sealed class Exposure(Network network, Fabric fabric, DiversePartners partners, DetourAdvice advice)
{
    /// <summary>Its channel asks for detours, or is one of a pair.</summary>
    public static bool Applies(MulticastStream stream) =>
        stream.Channel is { Setting.Protect: true } or { Setting.DiverseFrom: not null } or { Partner: not null };

    /// <summary>The ports that it serves, and that one failure could cut off.</summary>
    public int CountIn(MulticastStream stream) =>
        !Applies(stream) || stream.IsAwaited || stream.Route is { IsComplete: true } ? 0
        : stream.Tree.Members.Where(node => LinksTo(stream, node).Count > 0)
            .Sum(node => stream.LeafAt(node)?.ServedPorts.Count ?? 0);

    /// <summary>The links on the way to a switch that have no detour, and that the other feed does not avoid.</summary>
    public List<LinkId> LinksTo(MulticastStream stream, NodeId node)
    {
        var other = PartnerAt(stream, node)?.Tree.PathTo(node);
        return stream.Tree.PathTo(node).FindAll(link => stream.Route?.Covers(link, node) != true
            && (other is null || other.Contains(link) || other.Contains(link.Reverse)));
    }

    /// <summary>How much later the stream reaches a switch than its partner does; null unless both do.</summary>
    public TimeSpan? LagAt(MulticastStream stream, NodeId node) =>
        stream.Tree.BranchAt(node)?.Delay - PartnerAt(stream, node)?.Tree.BranchAt(node)?.Delay;

    public ImmutableArray<DetourView> DetoursOf(MulticastStream stream) => advice.Views(stream.Route);

    /// <summary>Sentences for the answer to a viewer who is served.</summary>
    public IEnumerable<string> Explain(MulticastStream stream, NodeId node)
    {
        if (stream.Channel?.Setting?.Protect == true)
        {
            yield return AboutDetours(stream, node);
        }

        if (stream.Channel?.Partner is { } partner)
        {
            yield return PartnerAt(stream, node) is { } other
                ? AboutPair(stream, other, node)
                : $"It is one of a pair with {partner.Name}, which does not reach {fabric[node]} now.";
        }
        else if (stream.Channel?.Setting?.DiverseFrom is { } name)
        {
            yield return $"It is to be diverse from '{name}', which is not paired with it; the log says why.";
        }
    }

    private MulticastStream? PartnerAt(MulticastStream stream, NodeId node) =>
        partners.Of(stream) is { IsAwaited: false } other && other.LeafAt(node) is { ServedPorts.IsEmpty: false }
            ? other
            : null;

    private string AboutDetours(MulticastStream stream, NodeId node)
    {
        var bare = stream.Tree.PathTo(node).FindAll(link => stream.Route?.Covers(link, node) != true);
        return bare.Count == 0 ? "It is protected: every link on its way has a detour."
            : stream.Route is null ? "It is unprotected: `protect` needs a `rate`."
            : stream.Route.Active is not null ? "It is unprotected for a moment, while it moves off a detour."
            : $"It is unprotected: {advice.For(bare[0], stream.Route, stream.Tree, node)}"
                + (bare.Count > 1 ? $". {bare.Count} links on its way have no detour." : ".");
    }

    private string AboutPair(MulticastStream stream, MulticastStream other, NodeId node)
    {
        var (path, othersPath) = (stream.Tree.PathTo(node), other.Tree.PathTo(node));
        var shared = path.FindAll(link => othersPath.Contains(link) || othersPath.Contains(link.Reverse));
        var switches = Overlap.Of(network.Topology, path, othersPath).Switches;
        var cause = stream.Tree.Algorithm.FollowsRoutes && other.Tree.Algorithm.FollowsRoutes
            ? $"{stream.Tree.Algorithm.Name} keeps both on the unicast routes"
            : "no other way with room was found within the bound";
        var apart = shared.Count > 0
            ? $"It shares the link {fabric.PortOf(shared[0])!.Link} with {other}, since {cause}."
            : $"It shares no link with {other}, and {(switches == 0 ? "no switch" : $"{switches} of its switches")}.";
        return $"{apart} Their delays differ by {LagAt(stream, node)!.Value.Duration().InWords()}, which the receiver "
            + "has to buffer.";
    }
}
