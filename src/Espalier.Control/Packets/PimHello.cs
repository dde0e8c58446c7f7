using static System.Buffers.Binary.BinaryPrimitives;

namespace Espalier.Control.Packets;

/// <summary>A PIM router's announcement of itself (RFC 7761, section 4.9.2).</summary>
/// <param name="HoldTime">Zero when the router is going down.</param>
/// <param name="DrPriority">Null if it does not say.</param>
public readonly record struct PimHello(TimeSpan HoldTime, uint? DrPriority)
{
    private const int HoldTimeOption = 1;
    private const int DrPriorityOption = 19;

    private static readonly TimeSpan DefaultHoldTime = TimeSpan.FromSeconds(105);

    /// <summary>Steps over the options that it does not know. False if one is cut short.</summary>
    public static bool TryRead(in PimPacket packet, out PimHello hello)
    {
        hello = new PimHello(DefaultHoldTime, null);
        var rest = packet.Body;
        while (rest.Length >= 4 && rest.Length >= 4 + ReadUInt16BigEndian(rest[2..]))
        {
            var value = rest.Slice(4, ReadUInt16BigEndian(rest[2..]));
            hello = (ReadUInt16BigEndian(rest), value.Length) switch
            {
                (HoldTimeOption, 2) => hello with { HoldTime = PimPacket.HoldTime(ReadUInt16BigEndian(value)) },
                (DrPriorityOption, 4) => hello with { DrPriority = ReadUInt32BigEndian(value) },
                _ => hello,
            };
            rest = rest[(4 + value.Length)..];
        }

        return packet.Type == PimType.Hello && rest.IsEmpty;
    }
}
