using System.Diagnostics.CodeAnalysis;
using Espalier.Control.Planning.Streams;

namespace Espalier.Control.Planning.Admission;

/// <summary>
/// A place in the admission queue: higher priorities first. In each, those who had the stream go first, and those who
/// are considered alone last.
/// </summary>
internal readonly record struct QueuePosition(int Priority, bool IsNew, bool Alone,
    long Number) : IComparable<QueuePosition>
{
    public int CompareTo(QueuePosition other) =>
        (other.Priority, Alone, IsNew, Number).CompareTo((Priority, other.Alone, other.IsNew, other.Number));
}

/// <summary>The interfaces that admission has yet to consider, in the order of their positions.</summary>
internal sealed class AdmissionQueue
{
    private readonly PriorityQueue<OutgoingInterface, QueuePosition> queue = new();
    private long enqueued;

    /// <summary>The position of the first; null if it is empty.</summary>
    public QueuePosition? Next => queue.TryPeek(out _, out var first) ? first : null;

    /// <param name="alone">It is to be considered by itself, and not search together with others.</param>
    public void Enqueue(OutgoingInterface oif, int priority, bool alone, bool isNew) =>
        queue.Enqueue(oif, new QueuePosition(priority, isNew, alone, enqueued++));

    public bool TryDequeue([MaybeNullWhen(false)] out OutgoingInterface oif, out QueuePosition position) =>
        queue.TryDequeue(out oif, out position);
}
