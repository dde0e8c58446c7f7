using System.Runtime.InteropServices;

namespace Espalier.Core;

/// <summary>The one record of what is reserved on each direction of each link, and by whom.</summary>
public sealed class Ledger
{
    private static readonly Dictionary<int, Rate> NoTotals = [];

    private readonly Topology topology;
    private readonly List<LinkId> changed = [];

    /// <summary>Those that have a claim.</summary>
    private readonly Registry<Holder> holders = new();

    private Account[] accounts = [];

    internal Ledger(Topology topology) => this.topology = topology;

    /// <summary>The fraction of each link that may be reserved.</summary>
    public double Reservable { get; set; } = 1;

    public Rate Limit(LinkId link) => AccountOf(link).IsBarred ? Rate.Zero : topology[link].Capacity * Reservable;

    public Rate Reserved(LinkId link) => AccountOf(link).Reserved;

    public Rate Free(LinkId link) => IsFrozen(link) ? Rate.Zero : Unreserved(link);

    /// <summary>The bytes by which the link's holders, all together, may run ahead of their rates.</summary>
    public long BurstBytes(LinkId link) => AccountOf(link).BurstBytes;

    /// <summary>Those with a claim on the link. Their rates add up to <see cref="Reserved"/>.</summary>
    public IEnumerable<Holder> HoldersOf(LinkId link)
    {
        var claims = AccountOf(link).Claims;
        for (var slot = 0; claims.TryNext(ref slot, out var id);)
        {
            yield return holders[(int)id];
        }
    }

    /// <summary>Whether the holder has a claim on the link.</summary>
    public bool Holds(LinkId link, Holder holder) => ClaimsOf(link, holder) > 0;

    /// <summary>Whether the holder is on the link already, or there is room for it.</summary>
    public bool Fits(LinkId link, Holder holder) =>
        (holder.Rate <= Unreserved(link) && !IsFrozenFor(link, holder)) || Holds(link, holder);

    /// <summary>Adds a claim, if it fits. Each claim that succeeds must be released once.</summary>
    public bool TryClaim(LinkId link, Holder holder)
    {
        if (!Fits(link, holder))
        {
            return false;
        }

        Claim(link, holder);
        return true;
    }

    /// <summary>Takes one claim back. The holder's last claim on the link frees its rate.</summary>
    public void Release(LinkId link, Holder holder)
    {
        var count = ClaimsOf(link, holder);
        if (count == 0)
        {
            throw new InvalidOperationException($"Link {link.Index} was released more often than it was claimed.");
        }

        if (count > 1)
        {
            AccountOf(link).Claims.Set(holder.Id, count - 1);
            return;
        }

        AccountOf(link).Claims.Remove(holder.Id);
        AddToTotal(link, holder, -1);
        if (--holder.LinkCount == 0)
        {
            holders.Remove(holder.Id);
        }
    }

    /// <summary>Changes a holder's rate on all its links, unless one of them has no room for that.</summary>
    public bool TryResize(Holder holder, Rate rate)
    {
        var held = LinksOf(holder);
        if (held.Exists(link => rate - holder.Rate > Free(link)))
        {
            return false;
        }

        held.ForEach(link => AddToTotal(link, holder, -1));
        holder.Rate = rate;
        held.ForEach(link => AddToTotal(link, holder, +1));
        return true;
    }

    /// <summary>
    /// Moves one claim to a holder of another rate. A lower rate always succeeds, even on an overbooked link.
    /// </summary>
    internal bool TryReplace(LinkId link, Holder before, Holder after)
    {
        if (after.Rate - before.Rate > Free(link))
        {
            return false;
        }

        Release(link, before);
        Claim(link, after);
        return true;
    }

    /// <summary>Allows or forbids reservations on a link, such as one whose switch cannot protect them.</summary>
    public void Bar(LinkId link, bool barred) => AccountOf(link).IsBarred = barred;

    /// <summary>Names each link whose total differs from what it was at the last call, with the difference.</summary>
    public void ReportChanges(Action<LinkId, Rate> report) => ReportChanges(report, touched: null);

    /// <summary>
    /// What the holders of lower priorities have on a link, and so the most that pre-emption could free.
    /// </summary>
    internal Rate ReservedBelow(LinkId link, int priority)
    {
        var total = Rate.Zero;
        foreach (var (held, rate) in AccountOf(link).ByPriority ?? NoTotals)
        {
            total += held < priority ? rate : Rate.Zero;
        }

        return total;
    }

    internal void SetPriority(Holder holder, int? priority)
    {
        var held = priority == holder.Priority ? [] : LinksOf(holder);
        held.ForEach(link => AddToTotal(link, holder, -1));
        holder.Priority = priority;
        held.ForEach(link => AddToTotal(link, holder, +1));
    }

    /// <summary>Keeps a link for the owners that are on it now, or opens it to all again.</summary>
    internal void Freeze(LinkId link, bool frozen) => AccountOf(link).OnlyFor = frozen ? OwnersOn(link) : null;

    /// <summary>Keeps a link that is drained for the owners that are on it now. It may be frozen besides.</summary>
    internal void Close(LinkId link) => AccountOf(link).Admitted = OwnersOn(link);

    /// <summary>Lets one more owner onto a link, if that is closed.</summary>
    internal void Admit(LinkId link, object owner) => AccountOf(link).Admitted?.Add(owner);

    internal void Open(LinkId link) => AccountOf(link).Admitted = null;

    internal bool IsClosed(LinkId link) => AccountOf(link).Admitted is not null;

    /// <summary>Whether a link is frozen or closed.</summary>
    internal bool IsFrozen(LinkId link) => AccountOf(link).OnlyFor is not null || IsClosed(link);

    internal bool IsFrozenFor(LinkId link, Holder holder) =>
        AccountOf(link).OnlyFor?.Contains(holder.Owner ?? holder) == false
        || AccountOf(link).Admitted?.Contains(holder.Owner ?? holder) == false;

    /// <summary>What is free on a link, for those who may use it.</summary>
    internal Rate Unreserved(LinkId link) => Rate.Max(Limit(link) - Reserved(link), Rate.Zero);

    /// <summary>Whether something with a rate and a delay bound is on the link.</summary>
    internal bool HasBoundedHolder(LinkId link) => AccountOf(link).Bounded > 0;

    /// <param name="touched">Is then given each link whose holders may differ, even if their total does not.</param>
    internal void ReportChanges(Action<LinkId, Rate> report, Action<LinkId>? touched)
    {
        foreach (var link in changed)
        {
            ref var account = ref AccountOf(link);
            var difference = account.Reserved - account.Reported;
            (account.Reported, account.IsListed) = (account.Reserved, false);
            if (difference != Rate.Zero)
            {
                report(link, difference);
            }

            touched?.Invoke(link);
        }

        changed.Clear();
    }

    private List<LinkId> LinksOf(Holder holder) =>
    [
        .. Enumerable.Range(0, accounts.Length).Select(index => new LinkId(index)).Where(link => Holds(link, holder))
            .Take(holder.LinkCount),
    ];

    private HashSet<object> OwnersOn(LinkId link) => [.. HoldersOf(link).Select(holder => holder.Owner ?? holder)];

    private void Claim(LinkId link, Holder holder)
    {
        var count = ClaimsOf(link, holder);
        if (count == 0)
        {
            holder.Id = holder.LinkCount++ == 0 ? holders.Add(holder) : holder.Id;
            AddToTotal(link, holder, +1);
        }

        AccountOf(link).Claims.Set(holder.Id, count + 1);
    }

    private int ClaimsOf(LinkId link, Holder holder) =>
        holder.LinkCount == 0 ? 0 : AccountOf(link).Claims.Find(holder.Id) ?? 0;

    private void AddToTotal(LinkId link, Holder holder, int sign)
    {
        ref var account = ref AccountOf(link);
        account.Reserved += new Rate(sign * holder.Rate.BitsPerSecond);
        if (holder.Priority is { } priority)
        {
            CollectionsMarshal.GetValueRefOrAddDefault(account.ByPriority ??= [], priority, out _) +=
                new Rate(sign * holder.Rate.BitsPerSecond);
        }

        account.BurstBytes += sign * holder.BurstBytes;
        account.Bounded += holder is { IsBounded: true, Rate.BitsPerSecond: > 0 } ? sign : 0;
        if (!account.IsListed)
        {
            account.IsListed = true;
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

    private struct Account
    {
        /// <summary>The number of claims of each holder.</summary>
        public IdMap Claims;
        public Rate Reserved;
        public Rate Reported;

        /// <summary>The part of the total that each priority holds, as in RSVP-TE.</summary>
        public Dictionary<int, Rate>? ByPriority;
        public long BurstBytes;
        public int Bounded;

        /// <summary>The link is in the list for the next report.</summary>
        public bool IsListed;
        public bool IsBarred;
        public HashSet<object>? OnlyFor;
        public HashSet<object>? Admitted;
    }
}
