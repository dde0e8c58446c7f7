using Espalier.OpenFlow.Codecs;

namespace Espalier.OpenFlow;

/// <summary>What a connection may do. A slave only reads, and a new master makes the old one a slave.</summary>
public enum ControllerRole
{
    NoChange = 0,
    Equal = 1,
    Master = 2,
    Slave = 3,
}

/// <summary>This connection's role: the reply to a request, or the ONF's notice of a new master.</summary>
internal readonly record struct RoleMessage(ControllerRole Role, ulong GenerationId)
{
    public static bool TryRead(ReadOnlySpan<byte> message, out RoleMessage role)
    {
        var body = Header.Is(message, MessageType.RoleReply, 24) ? message[8..]
            : Onf.Is(message, Onf.RoleStatus, 32) ? message[16..]
            : default;
        role = body.IsEmpty ? default : new((ControllerRole)ReadInt32BigEndian(body), ReadUInt64BigEndian(body[8..]));
        return !body.IsEmpty;
    }
}
