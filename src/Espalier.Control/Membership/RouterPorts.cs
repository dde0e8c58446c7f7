using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Membership;

/// <summary>
/// The host ports that lead to multicast routers (RFC 4541, section 2.1.1). They are learnt from queries, PIM Hellos
/// and other networks' beacons, unless the configuration lists them.
/// </summary>
internal sealed class RouterPorts(Timers timers, EventReporter events, ActiveConfiguration settings, Fabric fabric)
{
    /// <summary>Every wanted group is weighed against each of them, and any host can send a query.</summary>
    private const int MostLearnt = 64;

    private static readonly TimeSpan ExpiryPeriod = TimeSpan.FromSeconds(1);

    /// <summary>Three and a half times the usual time between Joins (RFC 7761, section 4.11).</summary>
    public static readonly TimeSpan JoinHoldTime = TimeSpan.FromSeconds(210);

    private readonly Dictionary<Port, RouterSightings> heard = [];
    private readonly Dictionary<Port, RouterKind> kinds = [];
    private HashSet<Port> listed = [];

    /// <summary>A port has become a router port or ceased to be one, or its kind has changed.</summary>
    public event Action<Port>? Changed;

    /// <summary>Another network has been heard on a port, and may not have heard us yet.</summary>
    public event Action<Port>? DomainFound;

    public event Action? PimRoutersChanged;

    /// <summary>In the order of their dense ids.</summary>
    public IReadOnlyList<Port> All { get; private set; } = [];

    /// <summary>One router of each port on which a PIM Hello has been heard.</summary>
    public IReadOnlyList<Station> PimRouters { get; private set; } = [];

    public bool AreConfigured => settings.Current.Routers is not null;

    public RouterKind? KindOf(Port port) => kinds.Count > 0 && kinds.TryGetValue(port, out var kind) ? kind : null;

    public bool Contains(Port port) => KindOf(port) is not null;

    public IEnumerable<IpAddress> AddressesAt(Port port) => heard.GetValueOrDefault(port)?.Addresses ?? [];

    public bool HasNeighbour(Port port, IpAddress address) =>
        heard.GetValueOrDefault(port)?.Neighbours.Any(each => each.Station.Address == address) == true;

    public void StartExpiry() => timers.Every(ExpiryPeriod, () =>
    {
        Refresh();
        return true;
    });

    public void ApplyConfiguration()
    {
        listed = [.. (settings.Current.Routers ?? []).Select(fabric.FindHostPort).OfType<Port>()];
        Refresh();
    }

    public void OnRoleChanged(Port port)
    {
        if (AreConfigured ? port.Role == PortRole.Host || listed.Contains(port) : heard.ContainsKey(port))
        {
            ApplyConfiguration();
        }
    }

    /// <summary>
    /// Says whether the query came from a router port. One from 0.0.0.0 makes a router port too: a bridge that serves
    /// as a head end often has no address, and sends only what it is asked for.
    /// </summary>
    public bool OnQuery(in Station from, in IgmpQuery query)
    {
        var (isGeneral, isBeacon) = (query.Group == IpAddress.Any, query.Group == RouterBeacon.AllSystems);
        var mac = from.Mac;

        // Our own queries come back over a link that has not been found yet.
        if ((isGeneral || isBeacon) && !fabric.Ports.Any(port => port.Mac == mac)
            && SightingsAt(from.Port) is { } sightings)
        {
            if (isBeacon)
            {
                sightings.OnBeacon(timers.Now + RouterBeacon.Lifetime);
            }
            else
            {
                sightings.OnQuery(
                    from.Address, query.Version, timers.Now + LifetimeOf(query.Robustness, query.Interval));
            }

            Refresh();
        }

        return Contains(from.Port);
    }

    /// <summary>Says whether the port may lead to a router. Three advertisements may be missed (RFC 4286).</summary>
    public bool OnAdvertisement(in Station from, TimeSpan interval)
    {
        SightingsAt(from.Port)?.OnQuery(from.Address, version: 3, timers.Now + (3.1 * interval));
        Refresh();
        return Contains(from.Port);
    }

    /// <summary>Says whether the port may lead to a router.</summary>
    public bool OnHello(in Station from, PimHello hello)
    {
        var sightings = SightingsAt(from.Port);
        sightings?.OnHello(from, hello, timers.Now);
        Refresh();
        return sightings is not null;
    }

    /// <summary>Says whether the port may lead to a router. Its Hello may have come before this controller.</summary>
    public bool OnJoinPrune(Port port)
    {
        if (KindOf(port) is not { SpeaksPim: true })
        {
            SightingsAt(port)?.AssumePim(timers.Now + JoinHoldTime);
            Refresh();
        }

        return Contains(port);
    }

    /// <summary>Takes the router ports that an earlier controller noted in a switch, as if just heard.</summary>
    public void Adopt(Switch owner, Entries found)
    {
        foreach (var flow in found.FlowsOf(RuleKind.RouterPort))
        {
            if (owner.Ports.GetValueOrDefault(flow.Match.InPort ?? 0) is { } port
                && RouterPortRule.KindIn(new RuleKey(flow.Cookie)) is { IgmpVersion: > 0 } kind
                && SightingsAt(port) is { } sightings)
            {
                var until = timers.Now + LifetimeOf(0, TimeSpan.Zero);
                sightings.OnQuery(IpAddress.Any, kind.IgmpVersion, until);
                sightings.AssumePim(kind.SpeaksPim ? until : TimeSpan.Zero);
                sightings.OnBeacon(kind.IsDomain ? until : TimeSpan.Zero);
            }
        }

        Refresh();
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

    private RouterSightings? SightingsAt(Port port)
    {
        if (AreConfigured && !listed.Contains(port))
        {
            return null;
        }

        if (heard.TryGetValue(port, out var known))
        {
            return known;
        }

        if (!AreConfigured && heard.Count >= MostLearnt)
        {
            events.WarnOnce(
                null, $"Over {MostLearnt} ports seem to lead to routers. List the real ones under `routers`");
            return null;
        }

        return heard[port] = new RouterSightings();
    }

    private void Refresh()
    {
        foreach (var port in heard.Keys.Union(kinds.Keys).Union(listed).ToList())
        {
            var kind = AreConfigured
                && !listed.Contains(port) ? null : heard.GetValueOrDefault(port)?.Expire(timers.Now);
            if (kind is null)
            {
                heard.Remove(port);
            }

            var assumed = listed.Contains(port) ? new RouterKind(3, false, false) : (RouterKind?)null;
            Set(port, port.Role == PortRole.Host ? kind ?? assumed : null);
        }

        var neighbours = All.Where(heard.ContainsKey)
            .SelectMany(port => heard[port].Neighbours.OrderBy(each => each.Station.Address).Take(1))
            .Select(each => each.Station)
            .ToList();
        if (!neighbours.SequenceEqual(PimRouters))
        {
            PimRouters = neighbours;
            PimRoutersChanged?.Invoke();
        }
    }

    private void Set(Port port, RouterKind? kind)
    {
        var before = KindOf(port);
        if (kind == before)
        {
            return;
        }

        if (before is { } old)
        {
            port.Switch.Tables.Set(RouterPortRule.KeyOf(port, old), null);
            kinds.Remove(port);
        }

        if (kind is { } now)
        {
            port.Switch.Tables.Set(RouterPortRule.KeyOf(port, now), new RouterPortRule(port.Id.Value));
            kinds[port] = now;
        }

        if (before is null || kind is null)
        {
            All = [.. kinds.Keys.OrderBy(each => each.Index)];
            var news = kind is null ? "no longer leads to a multicast router" : "leads to a multicast router";
            events.Report(new EngineEvent(EventKind.Router, port.Switch.Name, $"{port} {news}") { Port = port.Id });
        }

        Changed?.Invoke(port);
        if (kind is { IsDomain: true } && before is not { IsDomain: true })
        {
            DomainFound?.Invoke(port);
        }
    }
}
