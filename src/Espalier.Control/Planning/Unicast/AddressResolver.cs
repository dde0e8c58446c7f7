using Espalier.Control.Bridging;
using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Planning.Unicast;

/// <summary>
/// Finds the ports and VLANs of the hosts that reservations name, and follows those that move. One address on two VLANs
/// is two hosts.
/// </summary>
internal sealed class AddressResolver(
    Timers timers, ActiveConfiguration settings, Fabric fabric, HostTable hosts, ReservationTable table)
{
    /// <summary>The unanswered requests after which a host is not where it was thought to be.</summary>
    private const int Tries = 3;

    private static readonly TimeSpan RetryInterval = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan RefreshInterval = TimeSpan.FromSeconds(5);

    /// <summary>A port's entries, which send the reply to the controller, have to be installed first.</summary>
    private static readonly TimeSpan InstallingTime = TimeSpan.FromMilliseconds(20);

    private readonly Dictionary<IpAddress, Entry> entries = [];

    /// <summary>For each pair, the rounds of requests that have been sent since it was first asked for.</summary>
    private readonly Dictionary<HostPair, int> rounds = [];

    /// <summary>A host was found, has moved, is lost, or has failed to reply.</summary>
    public event Action? Changed;

    /// <summary>
    /// Where a reservation's hosts are. Of several VLANs that have both, it keeps its own while they answer there.
    /// </summary>
    public Endpoints? EndpointsOf(Reservation reservation) => (
        from each in Meetings(reservation.Hosts)
        let vlan = each.Ends.Vlan
        orderby table.RivalOf(reservation, vlan) is not null, each.IsSilent, vlan != reservation.Vlan, vlan.Value
        select (Endpoints?)each.Ends).FirstOrDefault();

    /// <param name="vlan">Null for any.</param>
    public bool IsFound(IpAddress address, VlanId? vlan) =>
        vlan is { } only ? entries[address].Found.ContainsKey(only) : entries[address].Found.Count > 0;

    public MacAddress? MacOf(IpAddress address, VlanId vlan) =>
        entries.GetValueOrDefault(address)?.Found.GetValueOrDefault(vlan)?.Mac;

    /// <summary>Whether it is too soon to say that the hosts are not there.</summary>
    public bool IsResolving(HostPair pair) => rounds[pair] <= Tries && !Meetings(pair).Any();

    /// <summary>Looks for these hosts from now on, and for no others.</summary>
    public void Track(HashSet<HostPair> pairs)
    {
        var byAddress = pairs
            .SelectMany(pair => new[] { pair.Source, pair.Destination }, (pair, address) => (pair, address))
            .ToLookup(each => each.address, each => each.pair);
        rounds.Keys.Except(pairs).ToList().ForEach(unwanted => rounds.Remove(unwanted));
        entries.Keys.Where(address => !byAddress.Contains(address)).ToList().ForEach(each => entries.Remove(each));
        foreach (var named in byAddress)
        {
            entries.TryAdd(named.Key, new Entry(named.Key));
            entries[named.Key].Pairs = [.. named];
        }

        foreach (var pair in pairs.Where(pair => rounds.TryAdd(pair, 0)).ToList())
        {
            Search(pair);
        }

        foreach (var entry in entries.Values.Where(entry => !entry.IsRefreshed))
        {
            entry.IsRefreshed = true;
            timers.After(RefreshInterval, () => Refresh(entry));
        }
    }

    /// <summary>Takes the switches' word for where the hosts are, if they have not answered yet.</summary>
    /// <param name="destination">That host's address, if they show it.</param>
    public void Assume(HostPair pair, Endpoints at, MacAddress? destination)
    {
        entries[pair.Source].Found.TryAdd(at.Vlan, new Location(at.From));
        entries[pair.Destination].Found.TryAdd(at.Vlan, new Location(at.To) { Mac = destination });
        Changed?.Invoke();
    }

    /// <summary>A port has another role, or carries other VLANs.</summary>
    public void OnPortChanged(Port port)
    {
        foreach (var entry in entries.Values)
        {
            foreach (var (vlan, _) in entry.Found.Where(each => each.Value.Port == port).ToList())
            {
                if (port.Role != PortRole.Host || !port.Vlans.Carries(vlan))
                {
                    entry.Found.Remove(vlan);
                }

                Changed?.Invoke();
            }
        }

        if (port.Role == PortRole.Host && entries.Count > 0)
        {
            timers.After(InstallingTime, () => AskForMissing(port, only: null));
        }
    }

    public void OnHostLocated(Host host)
    {
        foreach (var entry in entries.Values)
        {
            if (entry.Found.GetValueOrDefault(host.Vlan)?.Mac == host.Mac)
            {
                Locate(entry, host.Vlan, host.Port, host.Mac);
            }
        }

        if (host.Vlan != default && hosts.CountAt(host.Port, host.Vlan) == 1 && host.MovedAt is null)
        {
            AskForMissing(host.Port, host.Vlan);
        }
    }

    /// <summary>Takes in a frame to <see cref="AddressProbes.OwnMac"/>.</summary>
    public void OnReply(Port port, VlanId vlan, in EthernetFrame frame)
    {
        // While a host answers on its port, no other port can claim its address.
        if (port.Role == PortRole.Host && AddressProbes.ClaimedIn(frame) is { } address
            && entries.TryGetValue(address, out var entry)
            && (entry.Found.TryGetValue(vlan, out var known)
                ? known.Port == port || known.IsSilent
                : entry.Pairs.Any(pair => VlansToAsk(pair, address, port).Contains(vlan))))
        {
            Locate(entry, vlan, port, frame.Source);
        }
    }

    /// <summary>Each VLAN on which both hosts have been found.</summary>
    private IEnumerable<(Endpoints Ends, bool IsSilent)> Meetings(HostPair pair) =>
        from source in entries[pair.Source].Found
        where source.Key == (pair.Vlan ?? source.Key)
        let destination = entries[pair.Destination].Found.GetValueOrDefault(source.Key)
        where destination is not null
        let ends = new Endpoints(source.Value.Port, destination.Port, source.Key)
        select (ends, source.Value.IsSilent || destination.IsSilent);

    /// <summary>Asks every port several times, for a pair that is new.</summary>
    private void Search(HostPair pair)
    {
        if (!rounds.TryGetValue(pair, out var sent) || sent > Tries)
        {
            return;
        }

        rounds[pair] = Meetings(pair).Any() ? Tries + 1 : sent + 1;
        foreach (var address in new[] { pair.Source, pair.Destination }.Where(address => IsMissing(pair, address)))
        {
            AddressProbes.Send(address, PlacesToAsk(address, [pair], fabric.Ports));
        }

        if (sent == Tries)
        {
            Changed?.Invoke();
        }

        timers.After(RetryInterval, () => Search(pair));
    }

    /// <summary>Asks where a host was found, and everywhere if it is missing.</summary>
    private void Refresh(Entry entry)
    {
        if (entries.GetValueOrDefault(entry.Address) != entry)
        {
            return;
        }

        foreach (var location in entry.Found.Values)
        {
            location.Unanswered++;
        }

        var missing = entry.Pairs.FindAll(pair => IsMissing(pair, entry.Address));
        var found = entry.Found.Select(each => (each.Value.Port, each.Key));
        AddressProbes.Send(entry.Address, found.Union(PlacesToAsk(entry.Address, missing, fabric.Ports)));
        timers.After(RefreshInterval, () => Refresh(entry));
    }

    /// <summary>Whether a pair is still to be helped by finding one of its hosts, or finding it anew.</summary>
    private bool IsMissing(HostPair pair, IpAddress address)
    {
        var (own, other) = (entries[address].Found, entries[pair.Other(address)].Found);
        bool Answers(VlanId vlan) => own.GetValueOrDefault(vlan) is { IsSilent: false };
        return pair.Vlan is { } only ? !Answers(only)
            : other.Values.All(each => each.IsSilent) ? !own.Keys.Any(Answers)
            : !other.Any(each => !each.Value.IsSilent && Answers(each.Key));
    }

    private void AskForMissing(Port port, VlanId? only)
    {
        foreach (var (address, entry) in entries)
        {
            var places = PlacesToAsk(address, entry.Pairs.FindAll(pair => IsMissing(pair, address)), [port]);
            AddressProbes.Send(address, places.Where(place => place.Vlan == (only ?? place.Vlan)));
        }
    }

    private IEnumerable<(Port Port, VlanId Vlan)> PlacesToAsk(
        IpAddress address, List<HostPair> pairs, IEnumerable<Port> ports) => pairs
        .SelectMany(pair => ports.SelectMany(port => VlansToAsk(pair, address, port), (port, vlan) => (port, vlan)))
        .Distinct();

    /// <summary>A port may carry thousands of VLANs, so only those are asked on which a host is likely.</summary>
    private IEnumerable<VlanId> VlansToAsk(HostPair pair, IpAddress address, Port port) => pair.Vlan is { } only
        ? [only]
        : hosts.VlansAt(port)
            .Concat(port.Vlans.Named.Take(Math.Max(settings.Current.Limits.VlansPerPort, 1)))
            .Concat(entries[pair.Other(address)].Found.Keys)
            .Prepend(default);

    private void Locate(Entry entry, VlanId vlan, Port port, MacAddress mac)
    {
        var before = entry.Found.GetValueOrDefault(vlan);
        entry.Found[vlan] = new Location(port) { Mac = mac };
        foreach (var pair in before is null ? entry.Pairs : [])
        {
            // Where one host is says on which VLAN to look for the other.
            var other = pair.Other(entry.Address);
            rounds[pair] = Meetings(pair).Any() ? Tries + 1 : rounds[pair];
            if (pair.Vlan is null && vlan != default && IsMissing(pair, other))
            {
                AddressProbes.Send(other, fabric.Ports.Select(each => (each, vlan)));
            }
        }

        if (before?.Port != port || before.Mac != mac || (before.IsSilent && entry.Found.Count > 1))
        {
            Changed?.Invoke();
        }
    }

    private sealed class Entry(IpAddress address)
    {
        public IpAddress Address => address;

        public List<HostPair> Pairs { get; set; } = [];

        public Dictionary<VlanId, Location> Found { get; } = [];

        public bool IsRefreshed { get; set; }
    }

    private sealed class Location(Port port)
    {
        public Port Port => port;

        public MacAddress? Mac { get; init; }

        public int Unanswered { get; set; }

        public bool IsSilent => Unanswered >= Tries;
    }
}
