using System.Diagnostics.CodeAnalysis;
using Espalier.Control.Multicast.Streams;

namespace Espalier.Control.Multicast.Admission;

/// <summary>A place in the admission queue: higher priorities first, and in each, joins that search together.</summary>
internal readonly record struct QueuePosition(int Priority, bool Alone, long Number) : IComparable<QueuePosition>
{
    public int CompareTo(QueuePosition other) => Priority != other.Priority ? other.Priority.CompareTo(Priority)
        : Alone != other.Alone ? Alone.CompareTo(other.Alone)
        : Number.CompareTo(other.Number);
}

/// <summary>
/// The interfaces that admission has yet to consider, in the order of their positions. Most also come in that order,
/// and wait in a plain queue. A heap takes the rest.
/// </summary>
internal sealed class AdmissionQueue
{
    private readonly Queue<(OutgoingInterface Interface, QueuePosition Position)> inOrder = new();
    private readonly PriorityQueue<OutgoingInterface, QueuePosition> others = new();
    private QueuePosition last;
    private long enqueued;

    /// <summary>The position of the first; null if it is empty.</summary>
    public QueuePosition? Next => IsHeapFirst(out var other) ? other
        : inOrder.TryPeek(out var first) ? first.Position
        : null;

    /// <param name="alone">It is to be considered by itself, and not search together with others.</param>
    public void Enqueue(OutgoingInterface oif, int priority, bool alone)
    {
        var position = new QueuePosition(priority, alone, enqueued++);
        if (inOrder.Count == 0 || position.CompareTo(last) > 0)
        {
            inOrder.Enqueue((oif, last = position));
        }
        else
        {
            others.Enqueue(oif, position);
        }
    }

    public bool TryDequeue([MaybeNullWhen(false)] out OutgoingInterface oif, out QueuePosition position)
    {
        if (IsHeapFirst(out _))
        {
            return others.TryDequeue(out oif, out position);
        }

        var hasAny = inOrder.TryDequeue(out var first);
        (oif, position) = first;
        return hasAny;
    }

    private bool IsHeapFirst(out QueuePosition position) => others.TryPeek(out _, out position)
        && (!inOrder.TryPeek(out var first) || position.CompareTo(first.Position) < 0);
}
