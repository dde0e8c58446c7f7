using Espalier.Core;
using static Espalier.Simulation.MulticastMeasures;

namespace Espalier.Simulation;

/// <summary>One direction of a link over a run. Rates are means in Mbit/s, and utilisations are in per cent.</summary>
internal readonly record struct LinkRecord(LinkId Link, double Reserved, double Used, double Utilisation, double Peak);

/// <summary>Weighted means of each link's load. Only a link that has changed is looked at again.</summary>
internal sealed class LinkAverages
{
    private readonly Network network;
    private readonly Account[] accounts;
    private readonly HashSet<LinkId> changed;
    private double weight;
    private double busiestNow;
    private double busiest;

    public LinkAverages(Network network)
    {
        (this.network, accounts) = (network, new Account[network.Topology.DirectionCount]);
        changed = [.. Enumerable.Range(0, accounts.Length).Select(index => new LinkId(index))];
    }

    public IEnumerable<LinkRecord> Records => accounts.Select(account => account.Until(weight))
        .Select((account, index) => new LinkRecord(
            new LinkId(index),
            account.Sum.Reserved / weight,
            account.Sum.Used / weight,
            account.Sum.Utilisation / weight,
            account.Peak));

    public IEnumerable<(Measure, double)> Figures =>
    [
        (Utilisation, Records.Sum(link => link.Utilisation) / accounts.Length),
        (PeakUtilisation, busiest / weight),
        (BackgroundLoss, 100 * accounts.Sum(account => account.Until(weight).Sum.Lost) / weight
            / network.Survey.Background.Values.Sum(rate => rate.Megabits)),
    ];

    public void OnFailedOrMended(LinkId link) => changed.UnionWith([link, link.Reverse]);

    /// <summary>Takes the links as they are now.</summary>
    public void Sample(double more)
    {
        network.Ledger.ReportChanges((link, _) => changed.Add(link));
        foreach (var link in changed)
        {
            accounts[link.Index] = accounts[link.Index].Until(weight) with { Now = LoadOf(link) };
        }

        if (changed.Count > 0)
        {
            busiestNow = 0;
            foreach (ref var account in accounts.AsSpan())
            {
                busiestNow = Math.Max(busiestNow, account.Now.Utilisation);
            }
        }

        changed.Clear();
        weight += more;
        busiest += more * busiestNow;
    }

    private Load LoadOf(LinkId link)
    {
        var (reserved, used) = (network.Ledger.Reserved(link), network.Survey.LoadOf(link).Used);
        var lost = reserved + network.Survey.Background.GetValueOrDefault(link) - used;
        var utilisation = used > Rate.Zero ? 100 * (used / network.Topology[link].Capacity) : 0;
        return new Load(reserved.Megabits, used.Megabits, utilisation, lost.Megabits);
    }

    private readonly record struct Load(double Reserved, double Used, double Utilisation, double Lost);

    /// <param name="Sum">Weighted, up to the total weight <paramref name="Since"/>.</param>
    private readonly record struct Account(Load Now, Load Sum, double Since, double Peak)
    {
        public Account Until(double weight) => weight - Since is > 0 and var more
            ? new(
                Now,
                new Load(
                    Sum.Reserved + (more * Now.Reserved),
                    Sum.Used + (more * Now.Used),
                    Sum.Utilisation + (more * Now.Utilisation),
                    Sum.Lost + (more * Now.Lost)),
                weight,
                Math.Max(Peak, Now.Utilisation))
            : this;
    }
}
