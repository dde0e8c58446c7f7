using Espalier.Control.Lineup;
using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Membership;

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

    public SourceFilter? RequestAt(Segment segment, GroupKey group) =>
        uplinks.GetValueOrDefault(segment)?.Requests.TryGetValue(group, out var request) == true ? request : null;

    /// <summary>The channels that a router is asked for. Groups of link scope are none.</summary>
    public IEnumerable<KeyValuePair<GroupKey, SourceFilter>> RequestsAt(Segment segment) =>
        uplinks.GetValueOrDefault(segment)?.Requests.Where(each => !each.Key.Address.IsLinkLocalMulticast) ?? [];

    /// <param name="viewer">One who wants it. The first stands for all while the router's address is unknown.</param>
    public void Set(Segment segment, GroupKey group, SourceFilter filter, IpAddress viewer)
    {
        var (uplink, before) = (uplinks[segment], RequestAt(segment, group) ?? SourceFilter.None);
        if (uplink.Hint.IsUnspecified && viewer.IsV4 && viewer.V4 >> 16 != 0xA9FE)
        {
            uplink.Hint = viewer;
        }

        if (filter == before)
        {
            return;
        }

        uplink.Changes.TryAdd(group, before);
        if (filter == SourceFilter.None)
        {
            uplink.Requests.Remove(group);
        }
        else
        {
            uplink.Requests[group] = filter;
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
                ? request
                : new SourceFilter(false, [.. query.Sources.ToArray().Where(request.Covers)]);
            Send(uplink, asked == SourceFilter.None ? [] : [asked.CurrentState(query.Group)]);
        }
    }

    /// <summary>Reports what has changed in this step.</summary>
    public void Update()
    {
        foreach (var uplink in uplinks.Values)
        {
            // A router may have ignored what came from the address before.
            if (uplink.Requests.Count > 0 && SourceFor(uplink) is var from && from != uplink.From)
            {
                uplink.From = from;
                uplink.Requests.Keys.ToList().ForEach(group => uplink.Changes[group] = SourceFilter.None);
            }

            SendChanges(uplink);
        }
    }

    /// <summary>
    /// One address for all viewers, so that a router learns nothing of who watches what. It ignores reports from
    /// outside its subnet, from its own address, and in MLD from any but a link-local one.
    /// </summary>
    private IpAddress SourceFor(Uplink uplink)
    {
        var (lan, configured) = (uplink.Segment.Lan, settings.Current.Igmp.Querier);
        if (lan.IsV6 || (!configured.IsUnspecified && !SuitsAnotherVlan(configured, uplink.Segment)))
        {
            return lan.IsV6 ? lan.LosingAddress : configured;
        }

        var own = routers.AddressesAt(uplink.Segment);
        return own.Any() ? Subnets.AddressesRound(own.Min()).First(each => !own.Contains(each)) : uplink.Hint;
    }

    /// <summary>
    /// One address cannot be on the subnet of every VLAN. It is used where a router's is nearest to it.
    /// </summary>
    private bool SuitsAnotherVlan(IpAddress address, Segment than)
    {
        uint? Nearness(Segment router) =>
            routers.AddressesAt(router).Max(each => (uint?)Subnets.SharedBits(each, address));
        return routers.All.Any(other => !other.Lan.IsV6 && other.Lan != than.Lan && Nearness(other) > Nearness(than));
    }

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
            let now = RequestAt(uplink.Segment, change.Key) ?? SourceFilter.None
            from record in uplink.Version == 3 ? now.ChangesFrom(change.Value, change.Key.Address)
                : (now == SourceFilter.None) != (change.Value == SourceFilter.None)
                    ? [now.CurrentState(change.Key.Address)]
                : []
            select record);
    }

    private void Answer(Uplink uplink, List<GroupKey> keys) =>
        Send(uplink, keys.Select(key => uplink.Requests[key].CurrentState(key.Address)));

    private void Send(Uplink uplink, IEnumerable<HostRecord> records)
    {
        var isIdle = uplink.Frames.Count == 0;
        var sayable = records.Where(each => uplink.Version == 3 || !HasOlderMember(uplink.Segment, each.Group));
        foreach (var frame in ReportFrames.Of((uplink.Segment.Port.Mac, uplink.From), uplink.Version, [.. sayable]))
        {
            uplink.Frames.Enqueue(frame);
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
        groups.SubscriptionOf(segment, new GroupKey(address, segment.Lan.Vlan)) is { HasOlderMember: true };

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

        /// <summary>The source of all its reports.</summary>
        public IpAddress From { get; set; } = IpAddress.Any;

        /// <summary>The first viewer that had an address of the subnet.</summary>
        public IpAddress Hint { get; set; } = IpAddress.Any;

        public bool OwesAnswer { get; set; }

        public Dictionary<GroupKey, SourceFilter> Requests { get; } = [];

        /// <summary>For each group that has changed in this step, what the router was told before.</summary>
        public Dictionary<GroupKey, SourceFilter> Changes { get; } = [];

        public Queue<byte[]> Frames { get; } = [];
    }
}
