using Espalier.Control.Membership;
using Espalier.Control.Multicast.Streams;
using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Multicast.Admission;

/// <summary>Brings what a batch of joins will need into the processor's cache. It changes nothing.</summary>
/// <remarks>
/// A join finds its entry by way of a map, its branch by way of the entry, and so on, and waits for memory at each
/// step. In a short loop that takes one step for every join, the processor waits for several at once.
/// </remarks>
internal sealed class JoinPrefetch(Ledger ledger, StreamTable streams, InterfaceTable interfaces)
{
    /// <summary>Any more would push the first out of the cache again.</summary>
    private const int MostJoins = 512;

    private readonly Join[] joins = new Join[MostJoins];

    /// <summary>Nobody needs it, but a value that goes nowhere would not be read.</summary>
    public long Checksum { get; private set; }

    public void Run(ReadOnlySpan<(Subscription Subscription, TimeSpan? AskedAt)> changed)
    {
        var count = 0;
        foreach (var (subscription, _) in changed[..Math.Min(changed.Length, MostJoins)])
        {
            interfaces.PrefetchFirst(subscription);
            if (streams.Of(subscription.Group) is [var stream, ..])
            {
                joins[count++] = new Join(stream, subscription.Port.Switch.Node, subscription.Port.Access);
            }
        }

        Checksum = Read(joins.AsSpan(0, count));
        Array.Clear(joins, 0, count);
    }

    private long Read(Span<Join> batch)
    {
        var sum = 0L;
        foreach (ref var join in batch)
        {
            join.Stream.PrefetchEntryAt(join.Node);
            ledger.Prefetch(join.Access, join.Stream.Feed);
            ledger.Prefetch(join.Stream.Inward, join.Stream.Feed);
            sum += ledger.Limit(join.Access).BitsPerSecond;
        }

        foreach (ref var join in batch)
        {
            Prefetch.Start(join.Entry = join.Stream.EntryAt(join.Node));
        }

        foreach (ref var join in batch)
        {
            Prefetch.Start(join.Branch = join.Entry is { } entry ? entry.Branch : join.Stream.Tree.BranchAt(join.Node));
        }

        foreach (ref var join in batch)
        {
            sum += join.Branch is { ChildCount: > 0 } branch ? branch.ChildIdAt(0).Index : 0;
        }

        return sum;
    }

    private record struct Join(
        MulticastStream Stream, NodeId Node, LinkId Access, ForwardingEntry? Entry = null, Branch? Branch = null);
}
