using System.Runtime.InteropServices;

namespace Espalier.Core;

/// <summary>The one record of what is reserved on each direction of each link.</summary>
public sealed class Ledger
{
    private readonly Topology topology;
    private readonly List<LinkId> changed = [];
    private Account[] accounts = [];

    internal Ledger(Topology topology) => this.topology = topology;

    /// <summary>The fraction of each link that may be reserved.</summary>
    internal double Reservable { get; set; } = 1;

    public Rate Limit(LinkId link) => AccountOf(link).Barred ? Rate.Zero : topology[link].Capacity * Reservable;

    public Rate Reserved(LinkId link) => AccountOf(link).Reserved;

    public Rate Free(LinkId link) => Rate.Max(Limit(link) - Reserved(link), Rate.Zero);

    /// <summary>Whether the holder is on the link already, or there is room for it.</summary>
    public bool Fits(LinkId link, Holder holder) => holder.Rate <= Free(link) || holder.Holds(link);

    /// <summary>Adds a claim, if it fits. Each claim that succeeds must be released once.</summary>
    public bool TryClaim(LinkId link, Holder holder)
    {
        if (!Fits(link, holder))
        {
            return false;
        }

        if (CollectionsMarshal.GetValueRefOrAddDefault(holder.Claims, link, out _)++ == 0)
        {
            Book(link, holder.Rate);
        }

        return true;
    }

    /// <summary>Takes one claim back. The holder's last claim on the link frees its rate.</summary>
    public void Release(LinkId link, Holder holder)
    {
        if (!holder.Claims.Remove(link, out var claims))
        {
            throw new InvalidOperationException($"Link {link.Index} was released more often than it was claimed.");
        }

        if (claims > 1)
        {
            holder.Claims.Add(link, claims - 1);
        }
        else
        {
            Book(link, Rate.Zero - holder.Rate);
        }
    }

    /// <summary>Reserves a rate, if there is room, for a caller that keeps its own record of it.</summary>
    internal bool TryBook(LinkId link, Rate rate)
    {
        var fits = rate <= Free(link);
        if (fits)
        {
            Book(link, rate);
        }

        return fits;
    }

    internal void Unbook(LinkId link, Rate rate) => Book(link, Rate.Zero - rate);

    /// <summary>Allows or forbids reservations on a link, such as one whose switch cannot protect them.</summary>
    internal void Bar(LinkId link, bool barred) => AccountOf(link).Barred = barred;

    /// <summary>Names each link whose total differs from what it was at the last call, with the difference.</summary>
    internal void ReportChanges(Action<LinkId, Rate> report)
    {
        foreach (var link in changed)
        {
            ref var account = ref AccountOf(link);
            var difference = account.Reserved - account.Reported;
            (account.Reported, account.Listed) = (account.Reserved, false);
            if (difference != Rate.Zero)
            {
                report(link, difference);
            }
        }

        changed.Clear();
    }

    private void Book(LinkId link, Rate amount)
    {
        ref var account = ref AccountOf(link);
        account.Reserved += amount;
        if (!account.Listed)
        {
            account.Listed = true;
            changed.Add(link);
        }
    }

    private ref Account AccountOf(LinkId link)
    {
        if (link.Index >= accounts.Length)
        {
            Array.Resize(ref accounts, Math.Max(topology.DirectionCount, accounts.Length * 2));
        }

        return ref accounts[link.Index];
    }

    private record struct Account(Rate Reserved, Rate Reported, bool Listed, bool Barred);
}
