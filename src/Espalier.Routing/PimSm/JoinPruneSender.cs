using Espalier.Core;
using Espalier.Routing.Pim;

namespace Espalier.Routing;

/// <summary>
/// Sends a router's Join/Prune messages: all its state each period, and in between what has changed, in one message
/// for each neighbour (RFC 7761, sections 4.5.4 to 4.5.7).
/// </summary>
/// <param name="onSent">Called for each group whose changes have been sent.</param>
internal sealed class JoinPruneSender(Node node, PimSm options, Action<GroupState> onSent)
{
    /// <summary>With the headers, this fits an Ethernet frame.</summary>
    private const int MaxGroupBytes = 1400;

    /// <summary>How long after a change of routes messages are sent without being held.</summary>
    private static readonly TimeSpan RepairWindow = TimeSpan.FromSeconds(1);

    private readonly HashSet<GroupState> changed = [];
    private readonly Dictionary<Link, List<GroupSet>> outgoing = [];
    private TimeSpan urgentUntil;
    private Alarm? pending;

    public TimeSpan NextPeriod { get; set; }

    public bool IsWaiting => pending is not null;

    /// <summary>
    /// <see cref="PimSm.HeldJoinPrune"/> is meant for membership changes, and must not prolong an outage.
    /// </summary>
    public void SuspendHolding()
    {
        urgentUntil = node.Now + RepairWindow;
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
        var holds = options.HeldJoinPrune && wait <= PimTimers.MaxHold && node.Now >= urgentUntil;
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
        groups.ForEach(group => AddEntries(group, whole));
        foreach (var (link, sets) in outgoing)
        {
            for (var start = 0; start < sets.Count;)
            {
                var bytes = 0;
                var fitting = sets.Skip(start)
                    .TakeWhile(set => (bytes += set.Bytes(options.Addresses)) <= MaxGroupBytes);
                var count = Math.Max(fitting.Count(), 1);
                node.Send(link, new JoinPrune(options.Addresses, [.. sets.GetRange(start, count)]));
                start += count;
            }
        }

        outgoing.Clear();
        groups.ForEach(onSent);
    }

    private void AddEntries(GroupState group, bool whole)
    {
        // A join of (*,G) must repeat every prune off the shared tree, and a prune of (*,G) ends them all.
        var restates = whole || group.Upstream.HasChanged;
        AddEntries(
            group, group.Upstream, new JoinPruneEntry(null, OnShared: true, group.Rp?.Address ?? IpAddress.Any), whole);
        foreach (var source in group.Sources)
        {
            AddEntries(group, source.Upstream, new JoinPruneEntry(source.Feed, OnShared: false), whole);
            var (prune, entry) = (source.SharedPrune, new JoinPruneEntry(source.Feed, OnShared: true));
            if (prune.Desired is { } link && (restates || prune.HasChanged))
            {
                SetFor(link, group).Prunes.Add(entry);
            }
            else if (prune is { Desired: null, Sent: { } pruned } && !restates)
            {
                SetFor(pruned, group).Joins.Add(entry);
            }

            prune.Sent = prune.Desired;
        }
    }

    private void AddEntries(GroupState group, Upstream upstream, JoinPruneEntry entry, bool whole)
    {
        if (upstream is { HasChanged: true, Sent: { } old })
        {
            SetFor(old, group).Prunes.Add(entry);
        }

        if (upstream.Desired is { } link && (whole || upstream.HasChanged))
        {
            SetFor(link, group).Joins.Add(entry);
        }

        upstream.Sent = upstream.Desired;
    }

    private GroupSet SetFor(Link link, GroupState group)
    {
        var sets = outgoing.GetValueOrDefault(link) ?? (outgoing[link] = []);
        if (sets.Count == 0 || sets[^1].Group != group.Address)
        {
            sets.Add(new GroupSet(group.Address, [], []));
        }

        return sets[^1];
    }
}
