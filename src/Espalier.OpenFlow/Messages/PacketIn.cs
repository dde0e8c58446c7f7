using Espalier.OpenFlow.Codecs;

namespace Espalier.OpenFlow;

/// <summary>Why a packet was sent to the controller.</summary>
internal enum PacketInReason : byte
{
    NoMatch = 0,
    Action = 1,
    InvalidTtl = 2,
}

/// <summary>A packet that a switch sends to the controller. It views the message, and allocates nothing.</summary>
internal readonly ref struct PacketIn
{
    public uint InPort { get; private init; }

    public byte Table { get; private init; }

    /// <summary>The cookie of the flow entry that sent the packet.</summary>
    public ulong Cookie { get; private init; }

    public ulong Metadata { get; private init; }

    public PacketInReason Reason { get; private init; }

    /// <summary>The Ethernet frame.</summary>
    public ReadOnlySpan<byte> Data { get; private init; }

    public static bool TryRead(ReadOnlySpan<byte> message, out PacketIn packet)
    {
        packet = default;
        if (!Header.Is(message, MessageType.PacketIn, 24))
        {
            return false;
        }

        var rest = message[24..];
        if (!MatchCodec.TryTakeFields(ref rest, out var fields) || rest.Length < 2)
        {
            return false;
        }

        var (inPort, metadata) = (0u, 0UL);
        while (MatchCodec.TryTakeField(ref fields, out var field))
        {
            var header = ReadUInt32BigEndian(field);
            inPort = header == MatchCodec.InPort ? ReadUInt32BigEndian(field[4..]) : inPort;
            metadata = header == MatchCodec.Metadata ? ReadUInt64BigEndian(field[4..]) : metadata;
        }

        packet = new PacketIn
        {
            InPort = inPort,
            Metadata = metadata,
            Reason = (PacketInReason)message[14],
            Table = message[15],
            Cookie = ReadUInt64BigEndian(message[16..]),
            Data = message[^(rest.Length - 2)..],
        };
        return fields.IsEmpty;
    }
}
