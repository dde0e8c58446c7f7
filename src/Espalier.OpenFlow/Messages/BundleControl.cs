using Espalier.OpenFlow.Codecs;

namespace Espalier.OpenFlow;

/// <summary>The type of a bundle control message: each request, and the switch's reply to it.</summary>
public enum BundleStep : ushort
{
    Open = 0,
    Opened = 1,
    Commit = 4,
    Committed = 5,
    Discard = 6,
    Discarded = 7,
}

/// <summary>
/// A bundle control message. A bundle holds flow-mods and group-mods that are applied in order, all or none.
/// </summary>
internal readonly record struct BundleControl(uint Bundle, BundleStep Step)
{
    public static bool TryRead(ReadOnlySpan<byte> message, out BundleControl control)
    {
        var valid = Onf.Is(message, Onf.BundleControl, 24);
        control = valid
            ? new(ReadUInt32BigEndian(message[16..]), (BundleStep)ReadUInt16BigEndian(message[20..]))
            : default;
        return valid;
    }
}
