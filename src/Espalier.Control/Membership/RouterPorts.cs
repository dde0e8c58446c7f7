using Espalier.Control.Lineup;
using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Membership;

/// <summary>
/// The segments that lead to multicast routers (RFC 4541, section 2.1.1). They are learnt from queries, PIM Hellos
/// and other networks' beacons, unless the configuration lists them.
/// </summary>
internal sealed class RouterPorts(
    Timers timers, EventReporter events, ActiveConfiguration settings, Fabric fabric, Segments segments)
{
    /// <summary>Every wanted group is weighed against each of them, and any host can send a query.</summary>
    private const int MostLearnt = 64;

    private static readonly TimeSpan ExpiryPeriod = TimeSpan.FromSeconds(1);

    /// <summary>A router answers a solicitation within 2 s (RFC 4286, section 6).</summary>
    private static readonly TimeSpan SolicitedAnswerTime = TimeSpan.FromSeconds(3);

    private static readonly TimeSpan Probation = TimeSpan.FromMinutes(2);

    /// <summary>Routers that are first heard less far apart than this are equals.</summary>
    private static readonly TimeSpan Head = TimeSpan.FromSeconds(0.25);

    /// <summary>Three and a half times the usual time between Joins (RFC 7761, section 4.11).</summary>
    public static readonly TimeSpan JoinHoldTime = TimeSpan.FromSeconds(210);

    private readonly Dictionary<Segment, RouterSightings> heard = [];
    private readonly Dictionary<Segment, RouterKind> kinds = [];

    /// <summary>What the switches had noted, for the segments that are not open yet.</summary>
    private readonly Dictionary<(Port, Lan), RouterKind> inherited = [];
    private readonly HashSet<Lan> lansInUse = [];
    private HashSet<Port> listed = [];
    private ILookup<Lan, Segment> byLan = Array.Empty<Segment>().ToLookup(segment => segment.Lan);

    /// <summary>A port has become a router port or ceased to be one, or its kind has changed.</summary>
    public event Action<Segment>? Changed;

    /// <summary>Another network has been heard on a port, and may not have heard us yet.</summary>
    public event Action<Segment>? DomainFound;

    public event Action? PimRoutersChanged;

    /// <summary>In the order of their dense ids.</summary>
    public IReadOnlyList<Segment> All { get; private set; } = [];

    public bool AreConfigured => settings.Current.Routers is not null;

    public RouterKind? KindOf(Segment segment) =>
        kinds.Count > 0 && kinds.TryGetValue(segment, out var kind) ? kind : null;

    public bool Contains(Segment segment) => KindOf(segment) is not null;

    public IEnumerable<Segment> On(Lan lan) => byLan[lan];

    /// <summary>The segment of a port on a LAN, if that leads to a router. Mostly there is none to search.</summary>
    public Segment? At(Port port, Lan lan) => All.Count == 0 ? null : FirstAt(byLan[lan], port);

    /// <summary>
    /// Whether one router port is believed before another. Any host can send a query, so a port that was learnt is a
    /// newcomer until it has kept that up for a while.
    /// </summary>
    public bool Outranks(Segment? one, Segment? other) => !AreConfigured && one is not null && other is not null
        && heard.TryGetValue(one, out var first) && heard.TryGetValue(other, out var second)
        && second.LastHeardAt - second.FirstHeardAt < Probation
        && (first.LastHeardAt - first.FirstHeardAt >= Probation || first.FirstHeardAt + Head < second.FirstHeardAt);

    public bool IsOutranked(Segment router) => On(router.Lan).Any(other => Outranks(other, router));

    public bool HasBeenHeard(Segment segment) => heard.ContainsKey(segment);

    /// <summary>One router of each segment on which a PIM Hello has been heard.</summary>
    public IReadOnlyList<(Segment Segment, Station Station)> PimRouters { get; private set; } = [];

    public IEnumerable<IpAddress> AddressesAt(Segment segment) => heard.GetValueOrDefault(segment)?.Addresses ?? [];

    public bool HasNeighbour(Segment segment, IpAddress address) =>
        heard.GetValueOrDefault(segment)?.Neighbours.Any(each => each.Station.Address == address) == true;

    public void StartExpiry() => timers.Every(ExpiryPeriod, () =>
    {
        Refresh();
        return true;
    });

    public void ApplyConfiguration()
    {
        listed = [.. (settings.Current.Routers ?? []).Select(fabric.FindHostPort).OfType<Port>()];
        foreach (var (port, lan) in listed.SelectMany(_ => lansInUse, (port, lan) => (port, lan)).ToList())
        {
            segments.Open(port, lan, isTrusted: true);
        }

        Refresh();
    }

    /// <summary>
    /// A listed port leads to a router on every LAN that is in use, whether or not one is heard there.
    /// </summary>
    public void OnOpened(Segment segment)
    {
        var isNew = lansInUse.Add(segment.Lan);
        if (AreConfigured && (isNew || segments.Of(segment.Port).Count == 1 || listed.Contains(segment.Port)))
        {
            ApplyConfiguration();
        }

        Inherit(segment);
    }

    public void OnClosed(Segment segment)
    {
        heard.Remove(segment);
        if (Contains(segment))
        {
            Refresh();
        }
    }

    /// <summary>
    /// Says whether the query came from a router port. One from 0.0.0.0 makes a router port too: a bridge that serves
    /// as a head end often has no address, and sends only what it is asked for.
    /// </summary>
    public bool OnQuery(Segment segment, in Station from, in IgmpQuery query)
    {
        var (isGeneral, isBeacon) = (query.Group == IpAddress.Any, query.Group == segment.Lan.AllSystems);
        if ((isGeneral || isBeacon) && !IsOurs(segment, from) && SightingsAt(segment) is { } sightings)
        {
            if (isBeacon)
            {
                sightings.OnBeacon(timers.Now + RouterBeacon.Lifetime);
            }
            else
            {
                sightings.OnQuery(
                    AddressOf(segment, from), query.Version, timers.Now + LifetimeOf(query.Robustness, query.Interval));
            }

            Refresh();
        }

        return Contains(segment);
    }

    /// <summary>False if the port may not lead to a router. Three advertisements may be missed (RFC 4286).</summary>
    public bool OnAdvertisement(Segment segment, in Station from, TimeSpan interval)
    {
        if (IsOurs(segment, from))
        {
            return true;
        }

        SightingsAt(segment)?.OnAdvertisement(AddressOf(segment, from), timers.Now + (3.1 * interval));
        Refresh();
        return Contains(segment);
    }

    public void OnTermination(Segment segment) =>
        heard.GetValueOrDefault(segment)?.OnTermination(timers.Now + SolicitedAnswerTime);

    /// <summary>Says whether the port may lead to a router.</summary>
    public bool OnHello(Segment segment, in Station from, PimHello hello)
    {
        var sightings = SightingsAt(segment);
        sightings?.OnHello(from, hello, timers.Now);
        Refresh();
        return sightings is not null;
    }

    /// <summary>Says whether the port may lead to a router. Its Hello may have come before this controller.</summary>
    public bool OnJoinPrune(Segment segment)
    {
        if (KindOf(segment) is not { SpeaksPim: true })
        {
            SightingsAt(segment)?.AssumePim(timers.Now + JoinHoldTime);
            Refresh();
        }

        return Contains(segment);
    }

    /// <summary>Takes the router ports that an earlier controller noted in a switch, as if just heard.</summary>
    public void Adopt(Switch owner, Entries found)
    {
        foreach (var flow in found.FlowsOf(RuleKind.RouterPort))
        {
            if (owner.Ports.GetValueOrDefault(flow.Match.InPort ?? 0) is { } port
                && RouterPortRule.KindIn(new RuleKey(flow.Cookie)) is { IgmpVersion: > 0 } kind)
            {
                var lan = RouterPortRule.LanIn(new RuleKey(flow.Cookie));
                inherited[(port, lan)] = kind;
                if (segments.Open(port, lan, isTrusted: true) is { } segment)
                {
                    Inherit(segment);
                }
            }
        }
    }

    private static Segment? FirstAt(IEnumerable<Segment> among, Port port) =>
        among.FirstOrDefault(each => each.Port == port);

    /// <summary>The source of another network's beacons is no router's address.</summary>
    private static IpAddress AddressOf(Segment segment, in Station from) =>
        from.Address == segment.Lan.LosingAddress ? IpAddress.Any : from.Address;

    /// <summary>
    /// Our own packets come back over a link that has not been found yet. The Ethernet address alone does not tell
    /// them: a router on the switch's machine sends from that of the bridge, which the bridge takes from a port.
    /// </summary>
    private bool IsOurs(Segment segment, Station from) => segment.Port.Id.Value != PortNumber.Local
        && (AddressOf(segment, from).IsUnspecified || from.Address == settings.Current.Igmp.Querier)
        && fabric.Ports.Any(port => port.Mac == from.Mac);

    private void Inherit(Segment segment)
    {
        if (inherited.Remove((segment.Port, segment.Lan), out var kind) && SightingsAt(segment) is { } sightings)
        {
            var until = timers.Now + LifetimeOf(0, TimeSpan.Zero);
            sightings.OnQuery(IpAddress.Any, kind.IgmpVersion, until);
            sightings.AssumePim(kind.SpeaksPim ? until : TimeSpan.Zero);
            sightings.OnBeacon(kind.IsDomain ? until : TimeSpan.Zero);
            Refresh();
        }
    }

    /// <summary>
    /// How long a query makes a router port. Older queries do not give their interval, which may be the usual one even
    /// where ours is shorter.
    /// </summary>
    private TimeSpan LifetimeOf(int robustness, TimeSpan interval)
    {
        var (ours, usual) = (settings.Current.Igmp, new Settings.IgmpSettings());
        interval = interval > TimeSpan.Zero ? interval : new[] { ours.QueryInterval, usual.QueryInterval }.Max();
        return (interval * (robustness > 0 ? robustness : ours.Robustness)) + (ours.ResponseTime / 2);
    }

    private RouterSightings? SightingsAt(Segment segment)
    {
        if (AreConfigured && !listed.Contains(segment.Port))
        {
            return null;
        }

        if (heard.TryGetValue(segment, out var known))
        {
            known.LastHeardAt = timers.Now;
            return known;
        }

        if (!AreConfigured && heard.Count >= MostLearnt)
        {
            events.WarnOnce(
                null, $"Over {MostLearnt} ports seem to lead to routers. List the real ones under `routers`");
            return null;
        }

        return heard[segment] = new RouterSightings(timers.Now);
    }

    private void Refresh()
    {
        foreach (var segment in heard.Keys.Union(kinds.Keys).Union(listed.SelectMany(segments.Of)).ToList())
        {
            var isListed = listed.Contains(segment.Port);
            var kind = AreConfigured && !isListed ? null : heard.GetValueOrDefault(segment)?.Expire(timers.Now);
            if (kind is null)
            {
                heard.Remove(segment);
            }

            var isOpen = segments.Of(segment.Port).Contains(segment);
            Set(segment, !isOpen ? null : kind ?? (isListed ? new RouterKind(3, false, false) : null));
        }

        var neighbours = All.Where(heard.ContainsKey).SelectMany(
            segment => heard[segment].Neighbours.OrderBy(each => each.Station.Address).Take(1),
            (segment, neighbour) => (segment, neighbour.Station)).ToList();
        if (!neighbours.SequenceEqual(PimRouters))
        {
            PimRouters = neighbours;
            PimRoutersChanged?.Invoke();
        }
    }

    private void Set(Segment segment, RouterKind? kind)
    {
        var before = KindOf(segment);
        if (kind == before)
        {
            return;
        }

        if (before is { } old)
        {
            segment.Switch.Tables.Set(RouterPortRule.KeyOf(segment, old), null);
            kinds.Remove(segment);
        }

        if (kind is { } now)
        {
            segment.Switch.Tables.Set(
                RouterPortRule.KeyOf(segment, now), new RouterPortRule(segment.Port.Id.Value, segment.Lan));
            kinds[segment] = now;
        }

        if (before is null || kind is null)
        {
            All = [.. kinds.Keys.OrderBy(each => each.Index)];
            byLan = All.ToLookup(each => each.Lan);
            var news = kind is null ? "no longer leads to a multicast router" : "leads to a multicast router";
            var detail = $"{segment} {news}{(segment.Lan.IsV6 ? " of IPv6" : "")}";
            events.Report(new EngineEvent(EventKind.Router, segment.Switch.Name, detail) { Port = segment.Port.Id });
        }

        Changed?.Invoke(segment);
        if (kind is { IsDomain: true } && before is not { IsDomain: true })
        {
            DomainFound?.Invoke(segment);
        }
    }
}
