using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Membership;

/// <summary>Our membership of one group towards a router.</summary>
/// <param name="From">The address that we report from. Once there is one, it stays until the group is left.</param>
internal readonly record struct Request(SourceFilter Filter, IpAddress From);

/// <summary>
/// The host side of IGMP and MLD on each router segment: it reports what it is told to, and answers queries (RFC 4605,
/// section 4.1).
/// </summary>
internal sealed class UpstreamReporter(
    Timers timers, ActiveConfiguration settings, GroupTable groups, RouterPorts routers)
{
    /// <summary>A router's socket holds only so many, and an older version needs a frame for each group.</summary>
    private const int FramesAtOnce = 50;

    private static readonly TimeSpan FrameSpacing = TimeSpan.FromMilliseconds(10);
    private static readonly TimeSpan RepeatInterval = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan LongestAnswerDelay = TimeSpan.FromSeconds(1);

    private readonly Dictionary<Segment, Uplink> uplinks = [];

    public Request? RequestAt(Segment segment, GroupKey group) =>
        uplinks.GetValueOrDefault(segment)?.Requests.TryGetValue(group, out var request) == true ? request : null;

    public IEnumerable<KeyValuePair<GroupKey, Request>> RequestsAt(Segment segment) =>
        uplinks.GetValueOrDefault(segment)?.Requests ?? [];

    /// <param name="viewer">The address of one who wants it, to report from if none is configured.</param>
    public void Set(Segment segment, GroupKey group, SourceFilter filter, IpAddress viewer)
    {
        var fresh = new Request(SourceFilter.None, SourceFor(segment.Lan, viewer));
        var before = RequestAt(segment, group) ?? fresh;
        if (before.From == IpAddress.Any && fresh.From != IpAddress.Any && filter != SourceFilter.None)
        {
            // An adopted viewer has no address until it reports, and some routers ignore what comes from 0.0.0.0.
            uplinks[segment].Changes[group] = before = fresh;
        }

        if (filter == before.Filter)
        {
            return;
        }

        var uplink = uplinks[segment];
        uplink.Changes.TryAdd(group, before);
        if (filter == SourceFilter.None)
        {
            uplink.Requests.Remove(group);
        }
        else
        {
            uplink.Requests[group] = before with { Filter = filter };
        }
    }

    public void OnRouterChanged(Segment segment)
    {
        if (routers.KindOf(segment) is { } kind)
        {
            // A router that turns out to speak an older version has not understood what it was told so far.
            var uplink = uplinks[segment] = uplinks.GetValueOrDefault(segment) ?? new Uplink(segment);
            var isOlder = kind.IgmpVersion < uplink.Version;
            uplink.Version = kind.IgmpVersion;
            Answer(uplink, isOlder ? [.. uplink.Requests.Keys] : []);
        }
        else if (uplinks.GetValueOrDefault(segment) is { } uplink)
        {
            uplink.Requests.Keys.ToList().ForEach(group => Set(segment, group, SourceFilter.None, IpAddress.Any));
            SendChanges(uplink);
            uplinks.Remove(segment);
        }
    }

    /// <summary>A query has come from a router port.</summary>
    public void OnQuery(Segment segment, in IgmpQuery query)
    {
        var (uplink, group) = (uplinks[segment], new GroupKey(query.Group, segment.Lan.Vlan));
        if (query.Group == IpAddress.Any && !uplink.OwesAnswer)
        {
            uplink.OwesAnswer = true;
            timers.After(new[] { query.MaxResponse / 10, LongestAnswerDelay }.Min(), () =>
            {
                uplink.OwesAnswer = false;
                Answer(uplink, [.. uplink.Requests.Keys]);
            });
        }
        else if (uplink.Requests.TryGetValue(group, out var request))
        {
            var asked = query.Sources.Count == 0 || uplink.Version < 3
                ? request.Filter
                : new SourceFilter(false, [.. query.Sources.ToArray().Where(request.Filter.Covers)]);
            Send(uplink, asked == SourceFilter.None ? [] : [(request.From, asked.CurrentState(query.Group))]);
        }
    }

    /// <summary>Reports what has changed in this step.</summary>
    public void Update()
    {
        foreach (var uplink in uplinks.Values)
        {
            SendChanges(uplink);
        }
    }

    /// <summary>A router ignores an MLD report that does not come from a link-local address.</summary>
    private IpAddress SourceFor(Lan lan, IpAddress viewer) => lan.IsV6
        ? viewer.IsV4 || viewer.V6 >> 118 != 0x3FA ? lan.LosingAddress : viewer
        : settings.Current.Igmp.Querier is { IsUnspecified: false } configured ? configured : viewer;

    private void SendChanges(Uplink uplink)
    {
        if (uplink.Changes.Count == 0)
        {
            return;
        }

        // A repeat says how things stand by then, so it cannot undo a later change.
        var changes = uplink.Changes.ToList();
        uplink.Changes.Clear();
        SendDifferences();
        for (var sent = 1; sent < settings.Current.Igmp.Robustness; sent++)
        {
            timers.After(RepeatInterval * sent, SendDifferences);
        }

        void SendDifferences() => Send(
            uplink,
            from change in changes
            let now = RequestAt(uplink.Segment, change.Key)?.Filter ?? SourceFilter.None
            from record in uplink.Version == 3 ? now.ChangesFrom(change.Value.Filter, change.Key.Address)
                : (now == SourceFilter.None) != (change.Value.Filter == SourceFilter.None)
                    ? [now.CurrentState(change.Key.Address)]
                : []
            select (change.Value.From, record));
    }

    private void Answer(Uplink uplink, List<GroupKey> keys) => Send(
        uplink,
        from key in keys
        let request = uplink.Requests[key]
        select (request.From, request.Filter.CurrentState(key.Address)));

    private void Send(Uplink uplink, IEnumerable<(IpAddress From, HostRecord Record)> records)
    {
        var isIdle = uplink.Frames.Count == 0;
        var sayable = records.Where(each => uplink.Version == 3 || !HasOlderMember(uplink.Segment, each.Record.Group));
        foreach (var from in sayable.GroupBy(each => each.From, each => each.Record))
        {
            foreach (var frame in ReportFrames.Of((uplink.Segment.Port.Mac, from.Key), uplink.Version, [.. from]))
            {
                uplink.Frames.Enqueue(frame);
            }
        }

        if (isIdle)
        {
            Drain(uplink);
        }
    }

    /// <summary>
    /// A version 1 or 2 host beside the router keeps the group going there by itself. If it heard our report it would
    /// hold back its own, and we would take it for gone.
    /// </summary>
    private bool HasOlderMember(Segment segment, IpAddress address) =>
        groups.SubscriptionOf(segment, new GroupKey(address, segment.Lan.Vlan)) is { } subscription
        && subscription.Records.ToArray().Any(each => each is { Kind: RecordKind.Reported, IsOlderVersion: true });

    private void Drain(Uplink uplink)
    {
        for (var left = FramesAtOnce; left > 0 && uplink.Frames.TryDequeue(out var frame); left--)
        {
            uplink.Segment.Send(frame);
        }

        if (uplink.Frames.Count > 0)
        {
            timers.After(FrameSpacing, () => Drain(uplink));
        }
    }

    private sealed class Uplink(Segment segment)
    {
        public Segment Segment => segment;

        public int Version { get; set; } = 3;

        public bool OwesAnswer { get; set; }

        public Dictionary<GroupKey, Request> Requests { get; } = [];

        /// <summary>For each group that has changed in this step, what the router was told before.</summary>
        public Dictionary<GroupKey, Request> Changes { get; } = [];

        public Queue<byte[]> Frames { get; } = [];
    }
}
