using Espalier.OpenFlow.Codecs;

namespace Espalier.OpenFlow;

/// <summary>A peer's first message, which lists the versions that it supports.</summary>
/// <param name="Versions">Bit <c>n</c> is set if the peer may support wire version <c>n</c>.</param>
internal readonly record struct Hello(uint Versions)
{
    internal const ushort VersionBitmap = 1;

    public bool Offers13 => (Versions & (1 << Header.Version13)) != 0;

    public static bool TryRead(ReadOnlySpan<byte> message, out Hello hello)
    {
        hello = default;
        if (!Header.Is(message, MessageType.Hello, Header.Size))
        {
            return false;
        }

        // With no bitmap, the lower of the two headers' versions is agreed. Any other content must be ignored.
        hello = new Hello((uint)((2UL << Math.Min((int)message[0], 31)) - 1) & ~1u);
        var elements = message[Header.Size..];
        while (Records.TryTake(ref elements, 2, 4, out var element))
        {
            if (ReadUInt16BigEndian(element) == VersionBitmap && element.Length >= 8)
            {
                hello = new Hello(ReadUInt32BigEndian(element[4..]));
            }

            elements = elements[Math.Min(elements.Length, -element.Length & 7)..];
        }

        return true;
    }

    /// <summary>The versions as people name them, such as "1.0, 1.3".</summary>
    public override string ToString()
    {
        var versions = Versions;
        var names = Enumerable.Range(1, 31).Where(n => ((versions >> n) & 1) != 0).Select(n => $"1.{n - 1}");
        return string.Join(", ", names.DefaultIfEmpty("of no known version"));
    }
}
