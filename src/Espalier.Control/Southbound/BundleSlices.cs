namespace Espalier.Control.Southbound;

/// <summary>
/// Divides a large batch among several bundles, by stream. A bundle takes effect only as a whole, so with a single one
/// the first of many streams to be repaired would wait as long as the last. Every switch takes them in the same order.
/// </summary>
internal sealed class BundleSlices
{
    public const int LeastStreams = 32;

    private const int MostSlices = 8;

    /// <summary>The ids of the streams that change, in order.</summary>
    private readonly List<uint> streams = [];
    private int size = LeastStreams;

    /// <summary>At least one.</summary>
    public int Count { get; private set; } = 1;

    /// <summary>Takes in the owner of an entry that changes.</summary>
    public void Add(RuleKey owner)
    {
        if (IsStream(owner) && ~streams.BinarySearch((uint)owner.Id) is >= 0 and var place)
        {
            streams.Insert(place, (uint)owner.Id);
            size = Math.Max(LeastStreams, (streams.Count + MostSlices - 1) / MostSlices);
            Count = (streams.Count + size - 1) / size;
        }
    }

    /// <summary>What is no stream's goes first, unless it is a group to delete, which streams may still use.</summary>
    public bool IsIn(int slice, RuleKey owner, bool deletesGroup = false) => IsStream(owner)
        ? (slice == 0 || owner.Id >= streams[slice * size])
            && (slice == Count - 1 || owner.Id < streams[(slice + 1) * size])
        : slice == (deletesGroup ? Count - 1 : 0);

    private static bool IsStream(RuleKey owner) =>
        owner.Kind is RuleKind.Ingress or RuleKind.Transit or RuleKind.Shadow;
}
