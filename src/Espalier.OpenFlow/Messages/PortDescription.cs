using System.Text;
using Espalier.OpenFlow.Codecs;

namespace Espalier.OpenFlow;

/// <summary>A port of a switch.</summary>
/// <param name="Mac">Its address, in the low 48 bits.</param>
/// <param name="IsUp">It is switched on, and has a carrier.</param>
/// <param name="BitsPerSecond">Its speed, or 0 if the switch does not know it.</param>
internal readonly record struct PortDescription(uint Number, string Name, ulong Mac, bool IsUp, long BitsPerSecond)
{
    public const int Size = 64;

    // The speed that each of the low bits of ofp_port_features stands for.
    private static ReadOnlySpan<int> Megabits => [10, 10, 100, 100, 1_000, 1_000, 10_000, 40_000, 100_000, 1_000_000];

    /// <summary>
    /// It is up, but the switch does not call it live, as before LACP has agreed on it. Some never call a port live.
    /// </summary>
    public bool IsDormant { get; init; }

    internal static PortDescription Read(ReadOnlySpan<byte> port)
    {
        var name = port.Slice(16, 16);
        var end = name.IndexOf((byte)0);
        var down = (ReadUInt32BigEndian(port[32..]) | ReadUInt32BigEndian(port[36..])) & 1;
        var speed = ReadUInt32BigEndian(port[56..]) * 1_000L;
        var features = ReadUInt32BigEndian(port[40..]) & 0x3FF;
        if (speed == 0 && features != 0)
        {
            speed = Megabits[(int)uint.Log2(features)] * 1_000_000L;
        }

        return new PortDescription(
            ReadUInt32BigEndian(port),
            Encoding.UTF8.GetString(end < 0 ? name : name[..end]),
            Records.ReadMac(port[8..]),
            down == 0,
            speed)
        {
            IsDormant = down == 0 && (ReadUInt32BigEndian(port[36..]) & 4) == 0,
        };
    }
}
