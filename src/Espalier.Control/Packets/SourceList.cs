using Espalier.Core;

namespace Espalier.Control.Packets;

/// <summary>A view of the source addresses in an IGMPv3 or MLDv2 message.</summary>
public readonly ref struct SourceList(ReadOnlySpan<byte> bytes, int addressSize)
{
    private readonly ReadOnlySpan<byte> bytes = bytes;

    public int Count => bytes.IsEmpty ? 0 : bytes.Length / addressSize;

    public IpAddress this[int index] => IpAddress.Read(bytes.Slice(index * addressSize, addressSize));

    public IpAddress[] ToArray()
    {
        IpAddress[] sources = Count == 0 ? [] : new IpAddress[Count];
        for (var i = 0; i < sources.Length; i++)
        {
            sources[i] = this[i];
        }

        return sources;
    }
}
