namespace Espalier.Core;

/// <summary>What every agent may know of one unicast reservation.</summary>
/// <param name="rate">The rate (b), which is rounded up to sixteen whole shares.</param>
public sealed class Call(NodeId source, NodeId destination, Rate rate, DelayBound bound)
{
    private readonly List<(LinkId Link, Shares Shares)> claims = [];

    /// <summary>The ledger's holder for each number of shares that the call can have on a link.</summary>
    private readonly Holder?[] holders = new Holder?[Shares.Whole + 1];
    private Connection? connection;

    public NodeId Source { get; } = source;

    public NodeId Destination { get; } = destination;

    /// <summary>The rate of one share.</summary>
    public Rate Share { get; } = new(Math.Max((rate.BitsPerSecond + Shares.Whole - 1) / Shares.Whole, 1));

    /// <summary>The most guaranteed delay that a path may have (D).</summary>
    public DelayBound Bound { get; } = bound;

    /// <summary>The bytes that may come at once (σ).</summary>
    public int Burst { get; init; } = 1500;

    /// <summary>How far its meters let the sender run ahead of the rate. The ledger adds these up.</summary>
    public TimeSpan MeterBurst { get; init; }

    /// <summary>The bytes of the largest packet (c).</summary>
    public int Packet { get; init; } = 1500;

    internal Connection Connection
    {
        get => connection ?? throw new InvalidOperationException("The call has not been opened on a network.");
        set => connection = connection is null
            ? value
            : throw new InvalidOperationException("A call can be opened only once.");
    }

    public Rate RateOf(Shares shares) => new(Share.BitsPerSecond * shares.Count);

    /// <summary>How many shares fit into a rate, up to all of them.</summary>
    public int SharesIn(Rate room) => (int)Math.Min(room.BitsPerSecond / Share.BitsPerSecond, Shares.Whole);

    /// <summary>
    /// The guaranteed delay of a path under rate-based scheduling: (σ + n·c)/r, and its links' delays.
    /// </summary>
    public TimeSpan Guarantee(int shares, int hops, TimeSpan linkDelays)
    {
        var seconds = 8.0 * (Burst + ((long)hops * Packet)) / (Share.BitsPerSecond * shares);
        return linkDelays + new TimeSpan((long)Math.Ceiling(seconds * TimeSpan.TicksPerSecond));
    }

    public override string ToString() => RateOf(Shares.All).ToString();

    internal Holder NewHolder(Shares shares, object? owner) =>
        new(RateOf(shares)) { Owner = owner, Burst = MeterBurst, IsBounded = Bound.Limit is not null };

    /// <summary>Reserves shares on a link. A share that is claimed twice there is booked once.</summary>
    internal bool TryClaim(Ledger ledger, LinkId link, Shares shares)
    {
        var held = HeldOn(link);
        if (!TryResize(ledger, link, held, held | shares))
        {
            return false;
        }

        claims.Add((link, shares));
        return true;
    }

    /// <summary>Takes back a claim, or some of its shares.</summary>
    internal void Release(Ledger ledger, LinkId link, Shares shares)
    {
        var (before, left) = (HeldOn(link), shares);
        for (var index = claims.Count - 1; index >= 0 && !left.IsEmpty; index--)
        {
            if (claims[index] is var (claimed, held) && claimed == link)
            {
                claims[index] = (link, held - left);
                left -= held;
                if (claims[index].Shares.IsEmpty)
                {
                    claims.RemoveAt(index);
                }
            }
        }

        if (!left.IsEmpty)
        {
            throw new InvalidOperationException($"Link {link.Index} was released more often than it was claimed.");
        }

        TryResize(ledger, link, before, HeldOn(link));
    }

    private bool TryResize(Ledger ledger, LinkId link, Shares before, Shares after)
    {
        if (before == after)
        {
            return true;
        }

        if (after.IsEmpty)
        {
            ledger.Release(link, HolderOf(before));
            return true;
        }

        return before.IsEmpty
            ? ledger.TryClaim(link, HolderOf(after))
            : ledger.TryReplace(link, HolderOf(before), HolderOf(after));
    }

    private Holder HolderOf(Shares shares) => holders[shares.Count] ??= NewHolder(shares, Connection.Owner);

    private Shares HeldOn(LinkId link)
    {
        Shares held = default;
        foreach (var claim in claims)
        {
            held |= claim.Link == link ? claim.Shares : default;
        }

        return held;
    }
}

/// <summary>The way that some of a call's shares take.</summary>
/// <param name="Links">From the source to the destination; empty when those are one switch.</param>
public sealed record CallPath(Shares Shares, ImmutableArray<LinkId> Links);
