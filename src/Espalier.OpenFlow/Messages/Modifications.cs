using Espalier.OpenFlow.Codecs;

namespace Espalier.OpenFlow;

/// <summary>What to do with a group or a meter. Deleting one also deletes the flow entries that use it.</summary>
public enum EntryCommand : ushort
{
    /// <summary>Refused if the id is taken.</summary>
    Add = 0,

    /// <summary>Refused if there is no such id.</summary>
    Modify = 1,

    /// <summary>No error if there is no such id.</summary>
    Delete = 2,
}

/// <summary>
/// Writes the messages that change a switch's tables. None of these allocates. Given the id of an open
/// <c>bundle</c>, the message is added to it, and takes effect at the commit.
/// </summary>
public static class Modifications
{
    public const byte AddFlow = 0;
    public const byte DeleteFlows = 3;
    public const byte DeleteFlowStrictly = 4;

    /// <summary>Adds the entry, or replaces the one with its table, priority and match, keeping its counters.</summary>
    public static void WriteFlowAdd(
        this IBufferWriter<byte> output, uint xid, in FlowEntry entry, uint? bundle = null) =>
        WriteFlowMod(output, xid, AddFlow, entry, 0, bundle);

    /// <summary>Deletes the one entry that has this one's table, priority and match.</summary>
    public static void WriteFlowDelete(
        this IBufferWriter<byte> output, uint xid, in FlowEntry entry, uint? bundle = null) =>
        WriteFlowMod(
            output, xid, DeleteFlowStrictly, new(entry.Table, entry.Priority, entry.Match, default), 0, bundle);

    /// <summary>Deletes the entries, in every table, whose cookies agree with the given one under the mask.</summary>
    public static void WriteFlowDeleteByCookie(
        this IBufferWriter<byte> output, uint xid, ulong cookie, ulong mask, uint? bundle = null) =>
        WriteFlowMod(output, xid, DeleteFlows, new() { Table = FlowEntry.AllTables, Cookie = cookie }, mask, bundle);

    /// <exception cref="ArgumentException">The group has more than <see cref="GroupEntry.MaxPorts"/>.</exception>
    public static void WriteGroupMod(
        this IBufferWriter<byte> output, uint xid, EntryCommand command, in GroupEntry group, uint? bundle = null)
    {
        var written = command == EntryCommand.Delete ? new GroupEntry(group.Id, []) : group;
        var frame = new FrameWriter(output, MessageType.GroupMod, xid, GroupCodec.Size(written), bundle);
        GroupCodec.Write(ref frame, (ushort)command, written);
        frame.Finish();
    }

    /// <summary>A meter cannot go in a bundle: add it before, and delete it after.</summary>
    public static void WriteMeterMod(
        this IBufferWriter<byte> output, uint xid, EntryCommand command, in MeterEntry meter)
    {
        var frame = new FrameWriter(output, MessageType.MeterMod, xid, MeterCodec.Size);
        if (command == EntryCommand.Delete)
        {
            frame.U16((ushort)command);
            frame.Zeros(2);
            frame.U32(meter.Id);
        }
        else
        {
            MeterCodec.Write(ref frame, (ushort)command, meter);
        }

        frame.Finish();
    }

    /// <summary>Opens, commits or discards a bundle. The switch answers with a <see cref="BundleControl"/>.</summary>
    public static void WriteBundleControl(this IBufferWriter<byte> output, uint xid, uint bundle, BundleStep step)
    {
        var frame = new FrameWriter(output, MessageType.Experimenter, xid, 16);
        frame.U32(Onf.Experimenter);
        frame.U32(Onf.BundleControl);
        frame.U32(bundle);
        frame.U16((ushort)step);
        frame.U16(Onf.AtomicAndOrdered);
        frame.Finish();
    }

    private static void WriteFlowMod(
        IBufferWriter<byte> output, uint xid, byte command, in FlowEntry entry, ulong cookieMask, uint? bundle)
    {
        var match = entry.Match;
        var maxSize = 40 + MatchCodec.MaxSize(match) + InstructionCodec.MaxSizeOf(entry.Instructions);
        var frame = new FrameWriter(output, MessageType.FlowMod, xid, maxSize, bundle);
        frame.U64(entry.Cookie);
        frame.U64(cookieMask);
        frame.U8(entry.Table);
        frame.U8(command);
        frame.U16(entry.IdleTimeout);
        frame.U16(entry.HardTimeout);
        frame.U16(entry.Priority);
        frame.U32(Requests.NoBuffer);
        frame.U64(ulong.MaxValue); // Any output port, and any group.
        frame.U16(entry.NotifyOnRemoval ? (ushort)1 : default);
        frame.Zeros(2);
        MatchCodec.Write(ref frame, match);
        InstructionCodec.Write(ref frame, entry.Instructions);
        frame.Finish();
    }
}
