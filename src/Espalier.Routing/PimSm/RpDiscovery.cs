using Espalier.Core;
using Espalier.Routing.Pim;

namespace Espalier.Routing;

/// <summary>
/// How a router learns each group's RP: Hello, the election of the BSR, and the candidates (RFC 5059). A router that
/// the routing table no longer reaches is dropped at once, without waiting for its timer.
/// </summary>
/// <param name="changed">Called when the RP set is new.</param>
internal sealed class RpDiscovery(Node node, PimSm options, Action changed)
{
    private const int NamedBsrPriority = 64;
    private const int MaxDefaultCandidates = 3;

    /// <summary>How long the BSR gathers advertisements before it floods a new set.</summary>
    private static readonly TimeSpan BootstrapDelay = TimeSpan.FromMilliseconds(10);

    private readonly Dictionary<Link, Hello> neighbours = [];
    private readonly Dictionary<(NodeId, IpPrefix), (RpMapping Offer, TimeSpan Heard)> offers = [];
    private ImmutableArray<RpMapping> set = [];
    private Bootstrap? last;
    private NodeId? defaultCandidateOf;
    private int generation;
    private int serial;
    private bool isBootstrapScheduled;

    public Router Self { get; private set; } = Router.Named(node.Id, node.Name);

    public Router? Bsr => last?.Bsr;

    private bool IsBsr => last?.Bsr.Id == node.Id;

    public Router? RpOf(IpAddress group) => group.IsSourceSpecific ? null : RpMapping.Choose(set, group)?.Rp;

    public void Start()
    {
        generation = node.Random.Next();
        SendHello();
        node.Later(PimTimers.Hello + (PimTimers.HelloJitter * node.Random.NextDouble()), OnHelloTimer);
        node.Later(PimTimers.Bootstrap, OnBootstrapTimer);
    }

    public void SendHello()
    {
        foreach (var link in node.Links)
        {
            SendHello(link);
        }
    }

    public void SendHello(Link link) => node.Send(link, new Hello(options.Addresses, Self, generation));

    public void Forget(Link link) => neighbours.Remove(link);

    public void OnRoutesChanged()
    {
        Self = Router.Named(node.Id, node.Name);
        if (last is not null && (IsBsr ? last.Bsr != Self : !Reaches(last.Bsr)))
        {
            // A neighbour may know of a lower-ranked BSR, whose Bootstrap this router rejected.
            last = null;
            generation++;
            SendHello();
        }

        Elect();
        Advertise();
        ScheduleBootstrap();
    }

    public void OnHello(Hello hello, Link from)
    {
        var isNew = neighbours.GetValueOrDefault(from)?.Generation != hello.Generation;
        neighbours[from] = hello;
        if (isNew && last is not null)
        {
            node.Send(from, last);
        }

        Elect();
    }

    /// <summary>The serial number stops the flood. The reverse-path check would lose it while routes change.</summary>
    public void OnBootstrap(Bootstrap bootstrap, Link from)
    {
        var isSameBsr = bootstrap.Bsr.Id == last?.Bsr.Id;
        var isPreferred = last is null || (isSameBsr ? bootstrap.Serial > last.Serial : Outranks(bootstrap.Rank, last));
        if (isPreferred && bootstrap.Bsr.Id != node.Id && Reaches(bootstrap.Bsr))
        {
            Flood(bootstrap, from);
            Elect();
            if (!isSameBsr)
            {
                Advertise();
            }
        }
    }

    public void OnAdvertisement(RpMapping offer)
    {
        offers[(offer.Rp.Id, offer.Groups)] = (offer, node.Now);
        ScheduleBootstrap();
    }

    private static bool Outranks((int, (uint, int)) rank, Bootstrap other) => rank.CompareTo(other.Rank) > 0;

    private bool Reaches(Router router) => node.Reaches(router.Id);

    private void OnHelloTimer()
    {
        SendHello();
        node.Later(PimTimers.Hello, OnHelloTimer);
    }

    private void OnBootstrapTimer()
    {
        Advertise();
        if (IsBsr)
        {
            Announce(CandidateSet());
        }

        node.Later(PimTimers.Bootstrap, OnBootstrapTimer);
    }

    /// <summary>A router with a higher-ranked neighbour cannot win, so it floods no Bootstrap.</summary>
    private void Elect()
    {
        var priority = options.BsrCandidates.Contains(node.Name) ? NamedBsrPriority : 0;
        bool IsLower(Link link) => neighbours.GetValueOrDefault(link)?.From.Rank.CompareTo(Self.Rank) < 0;
        if ((last is null || Outranks((priority, Self.Rank), last)) && (priority > 0 || node.Links.All(IsLower)))
        {
            Flood(new Bootstrap(options.Addresses, Self, priority, ++serial, []), from: null);
            Advertise();
            ScheduleBootstrap();
        }
    }

    private void Advertise()
    {
        if (last?.Bsr is not { } bsr || options.RouteFrom(node, bsr.Id) is not { } route)
        {
            return;
        }

        defaultCandidateOf = route.Distance.Hops <= 1 ? bsr.Id : defaultCandidateOf;
        var isDefaultCandidate = options.RpCandidates.IsEmpty && defaultCandidateOf == bsr.Id;
        foreach (var candidate in isDefaultCandidate ? [new RpCandidate(node.Name)] : options.RpCandidates)
        {
            if (candidate.Router != node.Name)
            {
                continue;
            }

            var offer = new RpMapping(candidate.Groups, Self, candidate.Priority);
            if (route.Next is { } link)
            {
                node.Send(link, new CandidateAdvertisement(options.Addresses, offer, bsr));
            }
            else
            {
                OnAdvertisement(offer);
            }
        }
    }

    private void ScheduleBootstrap()
    {
        if (IsBsr && !isBootstrapScheduled)
        {
            isBootstrapScheduled = true;
            node.After(BootstrapDelay, () =>
            {
                isBootstrapScheduled = false;
                if (IsBsr && CandidateSet() is var gathered && !gathered.SequenceEqual(last!.Set))
                {
                    Announce(gathered);
                }
            });
        }
    }

    private ImmutableArray<RpMapping> CandidateSet()
    {
        List<RpMapping> alive =
        [
            .. offers.Values
                .Where(each => node.Now - each.Heard < PimTimers.CandidateHold && Reaches(each.Offer.Rp))
                .Select(each => each.Offer)
                .OrderByDescending(offer => (offer.Groups.Address, offer.Groups.Length, offer.Rp.Rank))
                .Take(options.RpCandidates.IsEmpty ? MaxDefaultCandidates : byte.MaxValue),
        ];
        if (alive.Count == 0)
        {
            alive.Add(new RpMapping(new RpCandidate().Groups, Self, byte.MaxValue));
        }

        var ranges = alive.GroupBy(offer => offer.Groups);
        return options.BsrChoosesRp
            ? [.. ranges.Select(range => RpMapping.Choose(range, range.Key.Address)!.Value)]
            : [.. alive];
    }

    private void Announce(ImmutableArray<RpMapping> candidates) =>
        Flood(new Bootstrap(options.Addresses, Self, last!.Priority, ++serial, candidates), from: null);

    private void Flood(Bootstrap bootstrap, Link? from)
    {
        last = bootstrap;
        foreach (var link in node.Links.Where(link => link != from))
        {
            node.Send(link, bootstrap);
        }

        if (!bootstrap.Set.IsEmpty && !bootstrap.Set.SequenceEqual(set))
        {
            set = bootstrap.Set;
            changed();
        }
    }
}
