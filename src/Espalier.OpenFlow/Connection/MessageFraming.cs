namespace Espalier.OpenFlow;

/// <summary>Finds the message boundaries in a stream of bytes.</summary>
internal static class MessageFraming
{
    /// <summary>Reads the first header. False if it has not all arrived.</summary>
    /// <exception cref="OpenFlowException">Its length is impossible, so the next message cannot be found.</exception>
    public static bool TryPeek(in ReadOnlySequence<byte> bytes, out Header header)
    {
        header = default;
        if (bytes.Length < Header.Size)
        {
            return false;
        }

        Span<byte> first = stackalloc byte[Header.Size];
        bytes.Slice(0, Header.Size).CopyTo(first);
        return Header.TryRead(first, out header)
            ? true
            : throw new OpenFlowException($"The peer sent a message that claims to be {header.Length} bytes long.");
    }

    /// <summary>Checks the messages that a switch may send at any time. Those of unknown types pass.</summary>
    /// <exception cref="OpenFlowException">The message is malformed.</exception>
    public static void Check(in Header header, ReadOnlySpan<byte> message)
    {
        var valid = header.Type switch
        {
            MessageType.PacketIn => PacketIn.TryRead(message, out _),
            MessageType.Error => ErrorMessage.TryRead(message, out _),
            MessageType.FlowRemoved => FlowRemoved.TryRead(message, out _),
            MessageType.PortStatus => PortStatus.TryRead(message, out _),
            MessageType.MultipartReply => MultipartReply.TryRead(message, out _),
            _ => header.Version == Header.Version13,
        };
        if (!valid)
        {
            throw Malformed(header);
        }
    }

    public static OpenFlowException Malformed(in Header header) => new(
        $"The switch sent a malformed message (type {header.Type}, version {header.Version}, {header.Length} bytes).");
}
