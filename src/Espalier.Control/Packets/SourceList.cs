using Espalier.Core;

namespace Espalier.Control.Packets;

/// <summary>A view of the source addresses in an IGMPv3 message.</summary>
public readonly ref struct SourceList(ReadOnlySpan<byte> bytes)
{
    private readonly ReadOnlySpan<byte> bytes = bytes;

    public int Count => bytes.Length / 4;

    public IpAddress this[int index] => Ipv4Packet.ReadAddress(bytes[(index * 4)..]);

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
