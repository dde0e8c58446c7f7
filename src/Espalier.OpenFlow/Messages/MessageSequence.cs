namespace Espalier.OpenFlow;

/// <summary>The whole messages that some bytes begin with, for <c>foreach</c>.</summary>
public ref struct MessageSequence(ReadOnlySpan<byte> bytes)
{
    private ReadOnlySpan<byte> rest = bytes;

    public ReadOnlySpan<byte> Current { get; private set; }

    public readonly MessageSequence GetEnumerator() => this;

    public bool MoveNext()
    {
        if (!Header.TryRead(rest, out var header) || header.Length > rest.Length)
        {
            return false;
        }

        Current = rest[..header.Length];
        rest = rest[header.Length..];
        return true;
    }
}
