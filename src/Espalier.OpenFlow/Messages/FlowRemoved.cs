using Espalier.OpenFlow.Codecs;

namespace Espalier.OpenFlow;

/// <summary>Why a flow entry was removed.</summary>
internal enum FlowRemovedReason : byte
{
    IdleTimeout = 0,
    HardTimeout = 1,
    Delete = 2,
    GroupDelete = 3,
}

/// <summary>Reports the removal of an entry that has <see cref="FlowEntry.NotifyOnRemoval"/>.</summary>
internal readonly record struct FlowRemoved(
    byte Table, ushort Priority, Match Match, ulong Cookie, FlowRemovedReason Reason, ulong Packets, ulong Bytes)
{
    public static bool TryRead(ReadOnlySpan<byte> message, out FlowRemoved removed)
    {
        removed = default;
        var rest = Header.Is(message, MessageType.FlowRemoved, 48) ? message[48..] : default;
        if (!MatchCodec.TryRead(ref rest, out var match))
        {
            return false;
        }

        removed = new FlowRemoved(
            Table: message[19],
            Priority: ReadUInt16BigEndian(message[16..]),
            match,
            Cookie: ReadUInt64BigEndian(message[8..]),
            (FlowRemovedReason)message[18],
            Packets: ReadUInt64BigEndian(message[32..]),
            Bytes: ReadUInt64BigEndian(message[40..]));
        return true;
    }
}
