using Espalier.Control.Lineup;
using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Membership;

/// <summary>
/// Reports our hosts' IPv6 groups of link scope to the routers. We flood those groups, but a router that snoops sends
/// them only where it has heard a report (RFC 4541, section 3), and neighbour discovery depends on them.
/// </summary>
internal sealed class LinkScopeGroups(Timers timers, Querier querier, RouterPorts routers, UpstreamReporter reporter)
{
    /// <summary>A host has one group for each of its addresses, and a few more.</summary>
    private const int MostPerSegment = 1024;

    private static readonly TimeSpan ExpiryPeriod = TimeSpan.FromSeconds(10);

    /// <summary>By group, until when each segment has a member. A leave is not acted on: the report runs out.</summary>
    private readonly Dictionary<GroupKey, Dictionary<Segment, TimeSpan>> members = [];
    private readonly IdTable<int> counts = new();

    public void StartExpiry() => timers.Every(ExpiryPeriod, () =>
    {
        foreach (var (group, segments) in members.ToList())
        {
            var lapsed = segments.Keys.Where(each => !each.IsOpen || segments[each] <= timers.Now).ToList();
            lapsed.ForEach(each => Remove(group, each));
        }

        return true;
    });

    public void OnReported(Segment segment, IpAddress address)
    {
        if (address is not { IsV4: false, IsLinkLocalMulticast: true } || address == segment.Lan.AllSystems)
        {
            return;
        }

        var group = new GroupKey(address, segment.Lan.Vlan);
        var isNew = members.GetValueOrDefault(group)?.ContainsKey(segment) != true;
        if (isNew && counts[segment.Index] == MostPerSegment)
        {
            return;
        }

        members.TryAdd(group, []);
        members[group][segment] = timers.Now + querier.MembershipInterval(segment);
        if (isNew)
        {
            counts[segment.Index]++;
            Report(group);
        }
    }

    public void OnRouterChanged(Segment router) =>
        members.Keys.Where(group => group.Lan == router.Lan).ToList().ForEach(Report);

    private void Remove(GroupKey group, Segment segment)
    {
        counts[segment.Index]--;
        members[group].Remove(segment);
        Report(group);
        if (members[group].Count == 0)
        {
            members.Remove(group);
        }
    }

    private void Report(GroupKey group)
    {
        foreach (var router in routers.On(group.Lan))
        {
            var isWanted = members[group].Keys.Any(segment => segment != router);
            reporter.Set(router, group, isWanted ? SourceFilter.All : SourceFilter.None, IpAddress.Any);
        }
    }
}
