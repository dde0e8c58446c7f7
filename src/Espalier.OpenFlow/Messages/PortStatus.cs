namespace Espalier.OpenFlow;

/// <summary>What happened to a port.</summary>
internal enum PortReason : byte
{
    Add = 0,
    Delete = 1,
    Modify = 2,
}

/// <summary>Reports that a port was added, deleted or modified.</summary>
internal readonly record struct PortStatus(PortReason Reason, PortDescription Port)
{
    public static bool TryRead(ReadOnlySpan<byte> message, out PortStatus status)
    {
        var valid = Header.Is(message, MessageType.PortStatus, 16 + PortDescription.Size);
        status = valid ? new((PortReason)message[8], PortDescription.Read(message[16..])) : default;
        return valid;
    }
}
