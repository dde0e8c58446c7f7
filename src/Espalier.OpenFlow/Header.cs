namespace Espalier.OpenFlow;

/// <summary>The kinds of message that this codec reads or writes. Any other number may arrive too.</summary>
public enum MessageType : byte
{
    Hello = 0,
    Error = 1,
    EchoRequest = 2,
    EchoReply = 3,
    Experimenter = 4,
    FeaturesRequest = 5,
    FeaturesReply = 6,
    SetConfig = 9,
    PacketIn = 10,
    FlowRemoved = 11,
    PortStatus = 12,
    PacketOut = 13,
    FlowMod = 14,
    GroupMod = 15,
    MultipartRequest = 18,
    MultipartReply = 19,
    BarrierRequest = 20,
    BarrierReply = 21,
    RoleRequest = 24,
    RoleReply = 25,
    MeterMod = 29,
}

/// <summary>The first eight bytes of every message. A reply carries the <c>Xid</c> of its request.</summary>
public readonly record struct Header(byte Version, MessageType Type, ushort Length, uint Xid)
{
    public const int Size = 8;

    /// <summary>OpenFlow 1.3, as it is numbered on the wire.</summary>
    public const byte Version13 = 4;

    /// <summary>Reads the header that the bytes begin with. The rest of the message need not be there yet.</summary>
    public static bool TryRead(ReadOnlySpan<byte> bytes, out Header header)
    {
        header = bytes.Length < Size
            ? default
            : new(bytes[0], (MessageType)bytes[1], ReadUInt16BigEndian(bytes[2..]), ReadUInt32BigEndian(bytes[4..]));
        return header.Length >= Size;
    }

    /// <summary>Whether the bytes are one whole message of the type, of at least that size.</summary>
    public static bool Is(ReadOnlySpan<byte> message, MessageType type, int size) =>
        message.Length >= size
        && message[1] == (byte)type
        && ReadUInt16BigEndian(message[2..]) == message.Length
        && (message[0] == Version13 || type is MessageType.Hello or MessageType.Error);
}
