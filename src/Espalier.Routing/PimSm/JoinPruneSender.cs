using Espalier.Core;

namespace Espalier.Routing;

/// <summary>
/// Sends a router's Join/Prune messages: all its state each period, and in between what has changed, in one message
/// for each neighbour (RFC 7761, sections 4.5.4 to 4.5.7).
/// </summary>
/// <param name="told">Called for each group whose news has gone out.</param>
internal sealed class JoinPruneSender(Node node, PimSm options, Action<GroupState> told)
{
    /// <summary>With the headers, this fits an Ethernet frame.</summary>
    private const int MostGroupBytes = 1400;

    /// <summary>For how long after a change of routes nothing is held.</summary>
    private static readonly TimeSpan Repair = TimeSpan.FromSeconds(1);

    private readonly HashSet<GroupState> changed = [];
    private readonly Dictionary<Link, List<GroupSet>> drafts = [];
    private TimeSpan urgentUntil;
    private Alarm? pending;

    public TimeSpan NextPeriod { get; set; }

    public bool IsWaiting => pending is not null;

    /// <summary>Change 2 is about viewers who come and go. It must not prolong an outage.</summary>
    public void Hurry()
    {
        urgentUntil = node.Now + Repair;
        if (pending is not null)
        {
            pending.Cancel();
            pending = node.After(TimeSpan.Zero, SendChanges);
        }
    }

    public void Trigger(GroupState group)
    {
        changed.Add(group);
        var wait = NextPeriod - node.Now;
        var holds = options.HeldJoinPrune && wait <= PimTimers.LongestHold && node.Now >= urgentUntil;
        pending ??= holds && wait > TimeSpan.Zero
            ? node.Await(wait, SendChanges)
            : node.After(TimeSpan.Zero, SendChanges);
    }

    public void SendAll(IEnumerable<GroupState> groups) => Send([.. groups], whole: true);

    private void SendChanges() => Send([.. changed], whole: false);

    private void Send(List<GroupState> groups, bool whole)
    {
        pending?.Cancel();
        pending = null;
        changed.Clear();
        groups.ForEach(group => Draft(group, whole));
        foreach (var (link, sets) in drafts)
        {
            for (var start = 0; start < sets.Count;)
            {
                var bytes = 0;
                var fitting = sets.Skip(start)
                    .TakeWhile(set => (bytes += set.Bytes(options.Addresses)) <= MostGroupBytes);
                var count = Math.Max(fitting.Count(), 1);
                node.Send(link, new JoinPrune(options.Addresses, [.. sets.GetRange(start, count)]));
                start += count;
            }
        }

        drafts.Clear();
        groups.ForEach(told);
    }

    private void Draft(GroupState group, bool whole)
    {
        // A join of (*,G) must repeat every prune off the shared tree, and a prune of (*,G) ends them all.
        var restates = whole || group.Upstream.HasNews;
        Draft(group, group.Upstream, new Listed(null, OnShared: true, group.Rp?.Address ?? IpAddress.Any), whole);
        foreach (var source in group.Sources)
        {
            Draft(group, source.Upstream, new Listed(source.Feed, OnShared: false), whole);
            var (prune, listed) = (source.SharedPrune, new Listed(source.Feed, OnShared: true));
            if (prune.Wanted is { } link && (restates || prune.HasNews))
            {
                SetFor(link, group).Prunes.Add(listed);
            }
            else if (prune is { Wanted: null, Told: { } pruned } && !restates)
            {
                SetFor(pruned, group).Joins.Add(listed);
            }

            prune.Told = prune.Wanted;
        }
    }

    private void Draft(GroupState group, Upstream upstream, Listed listed, bool whole)
    {
        if (upstream is { HasNews: true, Told: { } old })
        {
            SetFor(old, group).Prunes.Add(listed);
        }

        if (upstream.Wanted is { } link && (whole || upstream.HasNews))
        {
            SetFor(link, group).Joins.Add(listed);
        }

        upstream.Told = upstream.Wanted;
    }

    private GroupSet SetFor(Link link, GroupState group)
    {
        var sets = drafts.GetValueOrDefault(link) ?? (drafts[link] = []);
        if (sets.Count == 0 || sets[^1].Group != group.Address)
        {
            sets.Add(new GroupSet(group.Address, [], []));
        }

        return sets[^1];
    }
}
