namespace Espalier.OpenFlow.Codecs;

/// <summary>
/// Reads and writes a meter. A meter-mod and a meter's configuration differ only in their first two bytes, which hold
/// a command in one and a length in the other.
/// </summary>
internal static class MeterCodec
{
    public const int Size = 8 + BandSize;
    public const ushort Kilobits = 1;
    public const ushort Packets = 2;
    public const ushort BurstAndStatistics = 4 | 8;
    public const ushort DropBand = 1;

    private const int BandSize = 16;

    public static void Write(ref FrameWriter frame, ushort first, in MeterEntry meter)
    {
        frame.U16(first);
        frame.U16(Flags(meter.Unit));
        frame.U32(meter.Id);
        frame.U16(DropBand);
        frame.U16(BandSize);
        frame.U32(meter.Rate);
        frame.U32(meter.Burst);
        frame.Zeros(4);
    }

    /// <param name="record">At least eight bytes.</param>
    public static bool TryRead(ReadOnlySpan<byte> record, out MeterEntry meter)
    {
        var flags = ReadUInt16BigEndian(record[2..]);
        var unit = (flags & Packets) != 0 ? MeterUnit.Packets : MeterUnit.Kilobits;
        meter = new MeterEntry(ReadUInt32BigEndian(record[4..]), 0, 0, unit) { IsForeign = true };
        var bands = record[8..];
        while (Records.TryTake(ref bands, 2, BandSize, out var band))
        {
            if (ReadUInt16BigEndian(band) == DropBand)
            {
                meter = meter with
                {
                    Rate = ReadUInt32BigEndian(band[4..]),
                    Burst = ReadUInt32BigEndian(band[8..]),
                    IsForeign = record.Length != Size || flags != Flags(unit),
                };
            }
        }

        return bands.IsEmpty;
    }

    private static ushort Flags(MeterUnit unit) =>
        (ushort)(BurstAndStatistics | (unit == MeterUnit.Packets ? Packets : Kilobits));
}
