namespace Espalier.OpenFlow;

/// <summary>An echo request or reply.</summary>
internal readonly ref struct Echo
{
    /// <summary>The request's payload, which the reply repeats.</summary>
    public ReadOnlySpan<byte> Data { get; private init; }

    public static bool TryRead(ReadOnlySpan<byte> message, out Echo echo)
    {
        var valid = Header.Is(message, MessageType.EchoRequest, Header.Size)
            || Header.Is(message, MessageType.EchoReply, Header.Size);
        echo = valid ? new Echo { Data = message[Header.Size..] } : default;
        return valid;
    }
}
