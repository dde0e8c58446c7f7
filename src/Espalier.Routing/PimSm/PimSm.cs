using System.ComponentModel.DataAnnotations;
using Espalier.Core;
using Espalier.Routing.Pim;

namespace Espalier.Routing;

/// <summary>
/// PIM sparse mode on point-to-point links, after RFC 7761 and RFC 5059, with the three changes of Li, Wu, Cui, Xu and
/// Liu as options. It follows the unicast route, and admission can only refuse that route.
/// </summary>
public sealed record PimSm : MulticastAlgorithm
{
    /// <inheritdoc/>
    public override string Name => "pim-sm";

    /// <inheritdoc/>
    public override IReadOnlyList<string> MessageTypes => PimMessage.Types;

    /// <inheritdoc/>
    public override bool FollowsRoutes => true;

    /// <inheritdoc/>
    public override Metric? FinalRoute => SourceTree ? Route : null;

    /// <summary>The metric that the unicast route minimises.</summary>
    public Metric Route { get; init; } = Metric.Hops;

    /// <summary>Whether viewers move from the shared tree to the source tree. The RP always joins the source.</summary>
    public bool SourceTree { get; init; } = true;

    /// <summary>How long a viewer's router, or the RP, takes a stream before it joins the source.</summary>
    public TimeSpan SourceTreeAfter { get; init; } = TimeSpan.FromMilliseconds(100);

    /// <summary>
    /// The routers that are preferred as BSR. Any other router may be elected while none of them can be reached.
    /// </summary>
    public ImmutableArray<string> BsrCandidates { get; init; } = [];

    /// <summary>The routers that offer to be RP. With none, the BSR and its neighbours do.</summary>
    public ImmutableArray<RpCandidate> RpCandidates { get; init; } = [];

    /// <summary>Change 1: forwarding entries take a registering source's packets to the RP.</summary>
    public bool RegisterInDataPlane { get; init; }

    /// <summary>Change 2: a triggered Join/Prune waits for the periodic one, if that is due within 6 s.</summary>
    public bool HeldJoinPrune { get; init; }

    /// <summary>Change 3: the BSR floods one RP for each range of groups, not all the candidates.</summary>
    public bool BsrChoosesRp { get; init; }

    /// <summary>The kind of address that messages carry, which sets their sizes.</summary>
    public IpVersion Addresses { get; init; } = IpVersion.Ipv4;

    /// <summary>The names of the routers that the options mention.</summary>
    public IEnumerable<string> NamedRouters => BsrCandidates.Union(RpCandidates.Select(offer => offer.Router));

    /// <inheritdoc/>
    public override IEnumerable<string> NamedSwitches => NamedRouters;

    private object Scalars =>
        (Route, SourceTree, SourceTreeAfter, RegisterInDataPlane, HeldJoinPrune, BsrChoosesRp, Addresses);

    /// <inheritdoc/>
    public override MulticastAgent CreateAgent(Node node) => new PimAgent(node, this);

    /// <summary>Has a router that runs with these options send a Hello now, beside its periodic ones.</summary>
    public void SendHello(Network network, NodeId router) =>
        ((PimAgent)network.AgentAt(router, this)).Discovery.SendHello();

    /// <summary>
    /// The unicast route. Of equal next hops the last by name is taken, much as routers take the highest address, so
    /// that a tree does not depend on the order in which the links were found.
    /// </summary>
    internal Route? RouteFrom(Node node, NodeId destination)
    {
        var found = node.RouteTo(destination, Route);
        if (found is not { Next: { } next, Distance: var best })
        {
            return found;
        }

        foreach (var link in node.Links)
        {
            if (string.CompareOrdinal(link.NeighbourName, next.NeighbourName) > 0
                && node.Advertised(link, destination, Route) is { } rest
                && (rest.Hops + 1, rest.Delay + link.DelayIn) == (best.Hops, best.Delay)
                && (Route != Metric.Cost || rest.Cost + link.Cost == best.Cost))
            {
                next = link;
            }
        }

        return new Route(next, best);
    }

    /// <summary>Compares the lists by their contents, so that reading a file again does not start new agents.</summary>
    public bool Equals(PimSm? other) => other is not null && Scalars.Equals(other.Scalars)
        && BsrCandidates.SequenceEqual(other.BsrCandidates) && RpCandidates.SequenceEqual(other.RpCandidates);

    /// <inheritdoc/>
    public override int GetHashCode() => Scalars.GetHashCode();
}

/// <summary>A router's offer to be the RP of a range of groups.</summary>
public sealed record RpCandidate(string Router)
{
    public RpCandidate()
        : this("")
    {
    }

    public IpPrefix Groups { get; init; } = new(IpAddress.FromV4(0xE000_0000), 4);

    /// <summary>The lowest number wins.</summary>
    [Range(0, 255)]
    public int Priority { get; init; } = 192;
}

/// <summary>A family of addresses.</summary>
public enum IpVersion
{
    Ipv4,
    Ipv6,
}
