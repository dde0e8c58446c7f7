namespace Espalier.OpenFlow.Codecs;

/// <summary>
/// Reads and writes a group. A group-mod and a group description differ only in their first two bytes, which hold a
/// command in one and a length in the other. Callers pass whole entries, so only this class knows the layout of
/// buckets.
/// </summary>
internal static class GroupCodec
{
    private const byte TypeAll = 0;
    private const byte TypeFastFailover = 3;
    private const int BucketHeader = 16;
    private const int PlainBucketSize = BucketHeader + InstructionCodec.OutputSize;

    public static int Size(in GroupEntry group) => group.Buckets.Aggregate(8, (size, each) => size + SizeOf(each));

    public static void Write(ref FrameWriter frame, ushort first, scoped in GroupEntry group)
    {
        frame.U16(first);
        frame.U8(group.IsFastFailover ? TypeFastFailover : TypeAll);
        frame.Zeros(1);
        frame.U32(group.Id);
        foreach (var bucket in group.Buckets)
        {
            frame.U16((ushort)SizeOf(bucket));
            frame.U16(0); // No weight.
            frame.U32(bucket.WatchPort ?? PortNumber.Any);
            frame.U32(uint.MaxValue); // No group to watch.
            frame.Zeros(4);
            VlanActionCodec.Write(ref frame, bucket.Vlan);
            EthDstActionCodec.Write(ref frame, bucket.EthDst);
            if (bucket.Group is { } next)
            {
                InstructionCodec.WriteGroup(ref frame, next);
            }
            else
            {
                InstructionCodec.WriteOutput(ref frame, bucket.Port);
            }
        }
    }

    /// <param name="record">At least eight bytes.</param>
    public static bool TryRead(ReadOnlySpan<byte> record, out GroupEntry group)
    {
        var isFastFailover = record[2] == TypeFastFailover;
        var foreign = record[2] != TypeAll && !isFastFailover;
        var rest = record[8..];
        var buckets = ImmutableArray.CreateBuilder<Bucket>(rest.Length / PlainBucketSize);
        while (Records.TryTake(ref rest, 0, BucketHeader, out var bytes))
        {
            var actions = bytes[BucketHeader..];
            var watched = isFastFailover ? ReadUInt32BigEndian(bytes[4..]) : PortNumber.Any;
            var bucket = new Bucket(PortNumber.Any)
            {
                WatchPort = watched == PortNumber.Any ? null : watched,
                Vlan = VlanActionCodec.Take(ref actions),
                EthDst = EthDstActionCodec.Take(ref actions),
                Group = InstructionCodec.GroupIn(actions),
            };
            if (InstructionCodec.IsOutput(actions, out var port) || bucket.Group is not null)
            {
                buckets.Add(bucket.Group is null ? bucket with { Port = port } : bucket);
            }
            else
            {
                foreign = true;
            }
        }

        group = new GroupEntry(ReadUInt32BigEndian(record[4..]), buckets.DrainToImmutable())
        {
            IsFastFailover = isFastFailover,
            IsForeign = foreign,
        };
        return rest.IsEmpty;
    }

    private static int SizeOf(Bucket bucket) => BucketHeader + VlanActionCodec.Size(bucket.Vlan)
        + (bucket.EthDst is null ? 0 : EthDstActionCodec.Size)
        + (bucket.Group is null ? InstructionCodec.OutputSize : InstructionCodec.GroupSize);
}
