namespace Espalier.OpenFlow.Codecs;

/// <summary>
/// Reads and writes a group. A group-mod and a group description differ only in their first two bytes, which hold a
/// command in one and a length in the other. Callers pass whole entries, so only this class knows the layout of
/// buckets.
/// </summary>
public static class GroupCodec
{
    private const byte TypeAll = 0;
    private const byte TypeFastFailover = 3;
    private const int BucketHeader = 16;
    private const int BucketSize = BucketHeader + InstructionCodec.OutputSize;

    public static int Size(in GroupEntry group) => 8 + (group.Ports.Length * BucketSize)
        + (group.Vlans.IsEmpty ? 0 : group.Vlans.Sum(VlanActionCodec.Size))
        + (group.Options.IsEmpty ? 0 : group.Options.Sum(GrowthBy));

    public static void Write(ref FrameWriter frame, ushort first, scoped in GroupEntry group)
    {
        frame.U16(first);
        frame.U8(group.IsFastFailover ? TypeFastFailover : TypeAll);
        frame.Zeros(1);
        frame.U32(group.Id);
        for (var bucket = 0; bucket < group.Ports.Length; bucket++)
        {
            var (vlan, options) = (group.VlanAt(bucket), group.OptionsAt(bucket));
            frame.U16((ushort)(BucketSize + VlanActionCodec.Size(vlan) + GrowthBy(options)));
            frame.U16(0); // No weight.
            frame.U32(options.WatchPort ?? PortNumber.Any);
            frame.U32(uint.MaxValue); // No group to watch.
            frame.Zeros(4);
            VlanActionCodec.Write(ref frame, vlan);
            EthDstActionCodec.Write(ref frame, options.EthDst);
            if (options.Group is { } next)
            {
                InstructionCodec.WriteGroup(ref frame, next);
            }
            else
            {
                InstructionCodec.WriteOutput(ref frame, group.Ports[bucket]);
            }
        }
    }

    /// <param name="record">At least eight bytes.</param>
    public static bool TryRead(ReadOnlySpan<byte> record, out GroupEntry group)
    {
        var isFastFailover = record[2] == TypeFastFailover;
        var foreign = record[2] != TypeAll && !isFastFailover;
        var buckets = record[8..];
        var ports = ImmutableArray.CreateBuilder<uint>(buckets.Length / BucketSize);
        List<VlanAction>? vlans = null;
        List<BucketOptions>? allOptions = null;
        while (Records.TryTake(ref buckets, 0, BucketHeader, out var bucket))
        {
            var actions = bucket[BucketHeader..];
            var vlan = VlanActionCodec.Take(ref actions);
            var watched = isFastFailover ? ReadUInt32BigEndian(bucket[4..]) : PortNumber.Any;
            var options = new BucketOptions
            {
                WatchPort = watched == PortNumber.Any ? null : watched,
                EthDst = EthDstActionCodec.Take(ref actions),
                Group = InstructionCodec.GroupIn(actions),
            };
            if (InstructionCodec.IsOutput(actions, out var port) || options.Group is not null)
            {
                SetAt(ref vlans, ports.Count, vlan);
                SetAt(ref allOptions, ports.Count, options);
                ports.Add(options.Group is null ? port : PortNumber.Any);
            }
            else
            {
                foreign = true;
            }
        }

        group = new GroupEntry(ReadUInt32BigEndian(record[4..]), ports.DrainToImmutable())
        {
            Vlans = vlans is null ? default : [.. vlans],
            Options = allOptions is null ? default : [.. allOptions],
            IsFastFailover = isFastFailover,
            IsForeign = foreign,
        };
        return buckets.IsEmpty;
    }

    private static int GrowthBy(BucketOptions options) => (options.EthDst is null ? 0 : EthDstActionCodec.Size)
        + (options.Group is null ? 0 : InstructionCodec.GroupSize - InstructionCodec.OutputSize);

    /// <summary>Most groups have only default values, and get no list.</summary>
    private static void SetAt<T>(ref List<T>? list, int bucket, T value)
        where T : struct, IEquatable<T>
    {
        if (!value.Equals(default))
        {
            list ??= [];
            list.AddRange(new T[bucket - list.Count].Append(value));
        }
    }
}
