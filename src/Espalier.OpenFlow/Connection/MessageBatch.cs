namespace Espalier.OpenFlow;

/// <summary>Whole messages that arrived together, for <c>foreach</c>. Disposing gives their memory back.</summary>
public sealed class MessageBatch : IDisposable
{
    private byte[] buffer;
    private int length;

    internal MessageBatch(int capacity) => buffer = ArrayPool<byte>.Shared.Rent(capacity);

    /// <summary>The messages, back to back.</summary>
    public ReadOnlySpan<byte> Bytes => buffer.AsSpan(0, length);

    public int Count { get; private set; }

    /// <summary>The memory after the last message, where the next is put before it is kept.</summary>
    internal Span<byte> Free => buffer.AsSpan(length);

    public MessageSequence GetEnumerator() => new(Bytes);

    public void Dispose()
    {
        length = 0;
        ArrayPool<byte>.Shared.Return(Interlocked.Exchange(ref buffer, []));
    }

    internal void Keep(int messageLength)
    {
        length += messageLength;
        Count++;
    }
}
