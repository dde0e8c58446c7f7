namespace Espalier.OpenFlow.Codecs;

/// <summary>The ONF's extensions to OpenFlow 1.3: role status (191) and bundles (230).</summary>
internal static class Onf
{
    public const uint Experimenter = 0x4F4E_4600;
    public const uint RoleStatus = 1911;
    public const uint BundleControl = 2300;
    public const uint BundleAdd = 2301;
    public const int BundleAddSize = 24;
    public const ushort AtomicAndOrdered = 3;

    /// <summary>Whether the message is the given extension's, and at least <paramref name="size"/> long.</summary>
    public static bool Is(ReadOnlySpan<byte> message, uint subtype, int size) =>
        Header.Is(message, MessageType.Experimenter, size)
        && ReadUInt32BigEndian(message[8..]) == Experimenter
        && ReadUInt32BigEndian(message[12..]) == subtype;
}
