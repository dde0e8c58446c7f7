using Espalier.Core;
using Espalier.Routing.Pim;

namespace Espalier.Routing;

/// <summary>A router's (*,G) state, and its sources (RFC 7761, section 4.1.2).</summary>
internal sealed class GroupState(IpAddress address)
{
    public IpAddress Address => address;

    public List<SourceState> Sources { get; } = [];

    /// <summary>The links whose neighbours have joined the shared tree.</summary>
    public HashSet<Link> Joined { get; } = [];

    public Router? Rp { get; set; }

    /// <summary>RPF'(*,G); null at the RP, and where there is none.</summary>
    public Link? ToRp { get; set; }

    /// <summary>This router's own join of the shared tree.</summary>
    public Upstream Upstream { get; } = new();

    public bool IsIdle => Sources.Count == 0 && Joined.Count == 0 && Upstream.IsIdle;

    /// <summary>A join or prune of (*,G) also clears the neighbour's (S,G,rpt) prunes (section 4.5.3).</summary>
    public void OnJoinPrune(Link link, bool joins)
    {
        Joined.Set(link, joins);
        Sources.ForEach(source => source.PrunedOffShared.Remove(link));
    }

    public void Forget(Link link)
    {
        OnJoinPrune(link, joins: false);
        Upstream.Forget(link);
        Sources.ForEach(source => source.Forget(link));
    }
}

/// <summary>
/// The upstream state of a join or prune: the link on which it is desired, and the link on which it was last sent. A
/// triggered Join/Prune carries the difference.
/// </summary>
internal sealed class Upstream
{
    public Link? Desired { get; set; }

    public Link? Sent { get; set; }

    public bool IsIdle => Desired is null && Sent is null;

    public bool HasChanged => Desired != Sent;

    public void Forget(Link link)
    {
        Desired = Desired == link ? null : Desired;
        Sent = Sent == link ? null : Sent;
    }
}

/// <summary>Keeps sets of links.</summary>
internal static class LinkSets
{
    public static void Set(this HashSet<Link> links, Link link, bool included) =>
        _ = included ? links.Add(link) : links.Remove(link);
}
