using Espalier.OpenFlow;
using Espalier.OpenFlow.Codecs;
using static System.Buffers.Binary.BinaryPrimitives;

namespace Espalier.Simulation;

/// <summary>A flow-mod, group-mod or meter-mod, as a switch reads it.</summary>
public abstract record TableChange
{
    /// <summary>Null for a message that is malformed, or that the codec would never write.</summary>
    public static TableChange? Read(ReadOnlySpan<byte> message)
    {
        if (Header.Is(message, MessageType.FlowMod, 48))
        {
            return ReadFlowMod(message);
        }

        if (Header.Is(message, MessageType.GroupMod, 16) && GroupCodec.TryRead(message[8..], out var group))
        {
            return new GroupChange((EntryCommand)ReadUInt16BigEndian(message[8..]), group);
        }

        return Header.Is(message, MessageType.MeterMod, 16) && MeterCodec.TryRead(message[8..], out var meter)
            ? new MeterChange((EntryCommand)ReadUInt16BigEndian(message[8..]), meter)
            : null;
    }

    private static TableChange? ReadFlowMod(ReadOnlySpan<byte> message)
    {
        var rest = message[48..];
        if (!MatchCodec.TryRead(ref rest, out var match) || !InstructionCodec.TryRead(rest, out var instructions))
        {
            return null;
        }

        var entry = new FlowEntry(message[24], ReadUInt16BigEndian(message[30..]), match, instructions)
        {
            Cookie = ReadUInt64BigEndian(message[8..]),
            IdleTimeout = ReadUInt16BigEndian(message[26..]),
            HardTimeout = ReadUInt16BigEndian(message[28..]),
            NotifyOnRemoval = (message[45] & 1) != 0,
        };
        return message[25] switch
        {
            Modifications.AddFlow => new AddFlow(entry),
            Modifications.DeleteFlowStrictly => new DeleteFlow(entry),
            Modifications.DeleteFlows when match == default =>
                new DeleteFlows(new FlowFilter(entry.Table, entry.Cookie, ReadUInt64BigEndian(message[16..]))),
            _ => null,
        };
    }
}

public sealed record AddFlow(FlowEntry Entry) : TableChange;

public sealed record DeleteFlow(FlowEntry Entry) : TableChange;

public sealed record DeleteFlows(FlowFilter Filter) : TableChange;

public sealed record GroupChange(EntryCommand Command, GroupEntry Group) : TableChange;

public sealed record MeterChange(EntryCommand Command, MeterEntry Meter) : TableChange;

/// <summary>The entries that a request or a deletion is about.</summary>
public readonly record struct FlowFilter(byte Table, ulong Cookie, ulong CookieMask)
{
    public bool Selects(in FlowEntry entry) =>
        (Table == FlowEntry.AllTables || Table == entry.Table) && ((entry.Cookie ^ Cookie) & CookieMask) == 0;
}
