using Espalier.Control.Packets;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Membership;

/// <summary>A router that has sent a PIM Hello.</summary>
internal readonly record struct PimNeighbour(Station Station, TimeSpan Until);

/// <summary>What has been heard from routers on one port, and until when each thing holds.</summary>
internal sealed class RouterSightings(TimeSpan now)
{
    /// <summary>A host can make up addresses, so no more than these are kept of each kind.</summary>
    private const int MostAddresses = 16;

    private readonly Dictionary<IpAddress, TimeSpan> queriers = [];
    private readonly Dictionary<IpAddress, PimNeighbour> neighbours = [];

    /// <summary>By IGMP version, less one.</summary>
    private readonly TimeSpan[] queriedUntil = new TimeSpan[3];
    private TimeSpan advertisedUntil;
    private TimeSpan pimUntil;
    private TimeSpan domainUntil;

    public TimeSpan FirstHeardAt { get; } = now;

    public TimeSpan LastHeardAt { get; set; } = now;

    public IEnumerable<PimNeighbour> Neighbours => neighbours.Values;

    public IEnumerable<IpAddress> Addresses => queriers.Keys.Union(neighbours.Keys);

    public void OnQuery(IpAddress from, int version, TimeSpan until)
    {
        queriedUntil[version - 1] = until > queriedUntil[version - 1] ? until : queriedUntil[version - 1];
        Note(from, until);
    }

    public void OnAdvertisement(IpAddress from, TimeSpan until)
    {
        advertisedUntil = until;
        Note(from, until);
    }

    /// <summary>A router says that it is going. Any other has until then to answer a solicitation.</summary>
    public void OnTermination(TimeSpan until) => advertisedUntil = until < advertisedUntil ? until : advertisedUntil;

    public void OnBeacon(TimeSpan until) => domainUntil = until;

    public void OnHello(in Station from, PimHello hello, TimeSpan now)
    {
        // What was assumed of the port before any Hello is now known.
        pimUntil = TimeSpan.Zero;
        if (neighbours.Count < MostAddresses || neighbours.ContainsKey(from.Address))
        {
            neighbours[from.Address] = new PimNeighbour(from, now + hello.HoldTime);
        }
    }

    /// <summary>Takes it that a PIM router is there, although it has sent no Hello yet.</summary>
    public void AssumePim(TimeSpan until) => pimUntil = neighbours.Count == 0 ? until : pimUntil;

    /// <summary>Forgets what has run out, and says what is left; null for nothing.</summary>
    public RouterKind? Expire(TimeSpan now)
    {
        queriers.Where(each => each.Value <= now).ToList().ForEach(each => queriers.Remove(each.Key));
        neighbours.Where(each => each.Value.Until <= now).ToList().ForEach(each => neighbours.Remove(each.Key));
        var version = Array.FindIndex(queriedUntil, until => until > now) + 1;
        var kind = new RouterKind(version > 0 ? version : 3, neighbours.Count > 0 || pimUntil > now, domainUntil > now);
        return version > 0 || kind.SpeaksPim || kind.IsDomain || advertisedUntil > now ? kind : null;
    }

    private void Note(IpAddress from, TimeSpan until)
    {
        if (!from.IsUnspecified && (queriers.Count < MostAddresses || queriers.ContainsKey(from)))
        {
            queriers[from] = new[] { until, queriers.GetValueOrDefault(from) }.Max();
        }
    }
}
