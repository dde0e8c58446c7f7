namespace Espalier.OpenFlow.Codecs;

/// <summary>
/// Reads and writes a group. A group-mod and a group description differ only in their first two bytes, which hold a
/// command in one and a length in the other. Callers pass whole entries, so only this class knows the layout of
/// buckets.
/// </summary>
public static class GroupCodec
{
    private const byte TypeAll = 0;
    private const int BucketHeader = 16;
    private const int BucketSize = BucketHeader + InstructionCodec.OutputSize;

    public static int Size(in GroupEntry group) =>
        8 + (group.Ports.Length * BucketSize) + (group.Vlans.IsEmpty ? 0 : group.Vlans.Sum(VlanActionCodec.Size));

    public static void Write(ref FrameWriter frame, ushort first, scoped in GroupEntry group)
    {
        frame.U16(first);
        frame.U8(TypeAll);
        frame.Zeros(1);
        frame.U32(group.Id);
        for (var bucket = 0; bucket < group.Ports.Length; bucket++)
        {
            var vlan = group.VlanAt(bucket);
            frame.U16((ushort)(BucketSize + VlanActionCodec.Size(vlan)));
            frame.U16(0); // No weight, and neither a port nor a group to watch.
            frame.U64(ulong.MaxValue);
            frame.Zeros(4);
            VlanActionCodec.Write(ref frame, vlan);
            InstructionCodec.WriteOutput(ref frame, group.Ports[bucket]);
        }
    }

    /// <param name="record">At least eight bytes.</param>
    public static bool TryRead(ReadOnlySpan<byte> record, out GroupEntry group)
    {
        var foreign = record[2] != TypeAll;
        var buckets = record[8..];
        var ports = ImmutableArray.CreateBuilder<uint>(buckets.Length / BucketSize);
        List<VlanAction>? vlans = null;
        while (Records.TryTake(ref buckets, 0, BucketHeader, out var bucket))
        {
            var actions = bucket[BucketHeader..];
            var vlan = VlanActionCodec.Take(ref actions);
            if (InstructionCodec.IsOutput(actions, out var port))
            {
                if (vlan != default)
                {
                    vlans ??= [];
                    vlans.AddRange(new VlanAction[ports.Count - vlans.Count].Append(vlan));
                }

                ports.Add(port);
            }
            else
            {
                foreign = true;
            }
        }

        group = new GroupEntry(ReadUInt32BigEndian(record[4..]), ports.DrainToImmutable())
        {
            Vlans = vlans is null ? default : [.. vlans],
            IsForeign = foreign,
        };
        return buckets.IsEmpty;
    }
}
