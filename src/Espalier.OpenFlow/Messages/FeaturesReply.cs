namespace Espalier.OpenFlow;

/// <summary>A switch's datapath id and number of tables. <c>AuxiliaryId</c> is 0 on its main connection.</summary>
public readonly record struct FeaturesReply(ulong DatapathId, byte Tables, byte AuxiliaryId)
{
    public static bool TryRead(ReadOnlySpan<byte> message, out FeaturesReply features)
    {
        var valid = Header.Is(message, MessageType.FeaturesReply, 32);
        features = valid ? new(ReadUInt64BigEndian(message[8..]), message[20], message[21]) : default;
        return valid;
    }
}
