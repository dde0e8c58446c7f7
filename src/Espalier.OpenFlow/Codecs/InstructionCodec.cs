namespace Espalier.OpenFlow.Codecs;

/// <summary>Reads and writes instructions and actions (OpenFlow 1.3, sections 7.2.4 and 7.2.5).</summary>
internal static class InstructionCodec
{
    /// <summary>No less than the length on the wire of any instructions without forks.</summary>
    public const int MaxSize = 72 + VlanActionCodec.MaxSize + EthDstActionCodec.Size;

    public const int OutputSize = 16;

    internal const int GroupSize = 8;

    private const ushort GotoTable = 1;
    private const ushort WriteMetadata = 2;
    private const ushort ApplyActions = 4;
    private const ushort Meter = 6;
    private const ushort OutputAction = 0;
    private const ushort GroupAction = 22;
    private const ushort WholePacket = 0xFFFF;

    /// <summary>No less than the length of these instructions on the wire.</summary>
    public static int MaxSizeOf(in Instructions instructions) =>
        MaxSize + (instructions.Forks.Count * ForkActionCodec.Size);

    public static void Write(ref FrameWriter frame, in Instructions instructions)
    {
        if (instructions.Meter is { } meter)
        {
            Begin(ref frame, Meter, 8);
            frame.U32(meter);
        }

        if (instructions
            is not { Output: null, Group: null, EthDst: null, Vlan.Operation: VlanOperation.None, Forks.Count: 0 })
        {
            var start = frame.Position;
            Begin(ref frame, ApplyActions, 0);
            frame.Zeros(4);
            VlanActionCodec.Write(ref frame, instructions.Vlan);
            EthDstActionCodec.Write(ref frame, instructions.EthDst);
            ForkActionCodec.Write(ref frame, instructions.Forks);
            if (instructions.Output is { } port)
            {
                WriteOutput(ref frame, port);
            }

            if (instructions.Group is { } group)
            {
                WriteGroup(ref frame, group);
            }

            frame.SetLength(start, 2);
        }

        if (instructions.WriteMetadata is { } metadata)
        {
            Begin(ref frame, WriteMetadata, 24);
            frame.Zeros(4);
            frame.U64(metadata);
            frame.U64(ulong.MaxValue);
        }

        if (instructions.GotoTable is { } table)
        {
            Begin(ref frame, GotoTable, 8);
            frame.U8(table);
            frame.Zeros(3);
        }
    }

    public static void WriteOutput(ref FrameWriter frame, uint port)
    {
        frame.U32((OutputAction << 16) | OutputSize);
        frame.U32(port);
        frame.U64(port == PortNumber.Controller ? (ulong)WholePacket << 48 : 0);
    }

    public static bool TryRead(ReadOnlySpan<byte> list, out Instructions read)
    {
        read = default;
        while (Records.TryTake(ref list, 2, 8, out var instruction))
        {
            var type = ReadUInt16BigEndian(instruction);
            if (type == ApplyActions && !TryReadActions(instruction[8..], ref read))
            {
                return false;
            }

            read = type switch
            {
                ApplyActions => read,
                Meter => read with { Meter = ReadUInt32BigEndian(instruction[4..]) },
                GotoTable => read with { GotoTable = instruction[4] },
                WriteMetadata when instruction.Length == 24 && ReadInt64BigEndian(instruction[16..]) == -1 =>
                    read with { WriteMetadata = ReadUInt64BigEndian(instruction[8..]) },
                _ => read with { IsForeign = true },
            };
        }

        return list.IsEmpty;
    }

    /// <summary>Whether the bytes are one output action, of the kind that <see cref="WriteOutput"/> writes.</summary>
    public static bool IsOutput(ReadOnlySpan<byte> action, out uint port)
    {
        var isOutput = action.Length == OutputSize
            && ReadUInt32BigEndian(action) == ((OutputAction << 16) | OutputSize);
        port = isOutput ? ReadUInt32BigEndian(action[4..]) : 0;
        return isOutput && (port != PortNumber.Controller || ReadUInt16BigEndian(action[8..]) == WholePacket);
    }

    internal static void WriteGroup(ref FrameWriter frame, uint group)
    {
        Begin(ref frame, GroupAction, GroupSize);
        frame.U32(group);
    }

    /// <summary>The group that the bytes name, if they are one group action.</summary>
    internal static uint? GroupIn(ReadOnlySpan<byte> action) =>
        action.Length == GroupSize && ReadUInt32BigEndian(action) == ((GroupAction << 16) | GroupSize)
            ? ReadUInt32BigEndian(action[4..])
            : null;

    private static bool TryReadActions(ReadOnlySpan<byte> list, ref Instructions read)
    {
        read = read with
        {
            Vlan = VlanActionCodec.Take(ref list),
            EthDst = EthDstActionCodec.Take(ref list),
            Forks = ForkActionCodec.Take(ref list),
        };
        while (Records.TryTake(ref list, 2, 8, out var action))
        {
            if (read is { Output: null, Group: null } && IsOutput(action, out var port))
            {
                read = read with { Output = port };
            }
            else if (read.Group is null && ReadUInt16BigEndian(action) == GroupAction)
            {
                read = read with { Group = ReadUInt32BigEndian(action[4..]) };
            }
            else
            {
                read = read with { IsForeign = true };
            }
        }

        return list.IsEmpty;
    }

    private static void Begin(ref FrameWriter frame, ushort type, ushort length)
    {
        frame.U16(type);
        frame.U16(length);
    }
}
