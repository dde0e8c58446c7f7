namespace Espalier.OpenFlow.Codecs;

/// <summary>Parses OpenFlow's lists of variable-length records, each of which states its own length.</summary>
internal static class Records
{
    /// <summary>Takes the first record off <paramref name="list"/>, unless its length is impossible.</summary>
    public static bool TryTake(
        scoped ref ReadOnlySpan<byte> list, int lengthOffset, int minimum, out ReadOnlySpan<byte> record)
    {
        var length = list.Length >= minimum ? ReadUInt16BigEndian(list[lengthOffset..]) : 0;
        if (length < minimum || length > list.Length)
        {
            record = default;
            return false;
        }

        record = list[..length];
        list = list[length..];
        return true;
    }

    public static int PaddedTo8(int length) => (length + 7) & ~7;

    public static ulong ReadMac(ReadOnlySpan<byte> bytes) =>
        ((ulong)ReadUInt16BigEndian(bytes) << 32) | ReadUInt32BigEndian(bytes[2..]);
}
