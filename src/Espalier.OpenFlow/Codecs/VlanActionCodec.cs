namespace Espalier.OpenFlow.Codecs;

/// <summary>Reads and writes the actions that push, set and pop a tag (OpenFlow 1.3, section 7.2.5).</summary>
internal static class VlanActionCodec
{
    public const int MaxSize = 24;

    // An action's type and length, and what follows them.
    private const ulong Push = 0x0011_0008_8100_0000;
    private const ulong Pop = 0x0012_0008_0000_0000;
    private const ulong SetId = 0x0019_0010_8000_0C02;

    public static int Size(VlanAction action) => action.Operation switch
    {
        VlanOperation.Push => MaxSize,
        VlanOperation.Set => 16,
        VlanOperation.Pop => 8,
        _ => 0,
    };

    public static void Write(ref FrameWriter frame, VlanAction action)
    {
        if (action.Operation is VlanOperation.Push or VlanOperation.Pop)
        {
            frame.U64(action.Operation == VlanOperation.Push ? Push : Pop);
        }

        if (action.Operation is VlanOperation.Push or VlanOperation.Set)
        {
            frame.U64(SetId);
            frame.U16((ushort)(Match.VlanPresent | action.Id));
            frame.Zeros(6);
        }
    }

    /// <summary>Takes a change of tag off the start of a list of actions, if there is one.</summary>
    public static VlanAction Take(ref ReadOnlySpan<byte> actions)
    {
        var first = actions.Length >= 8 ? ReadUInt64BigEndian(actions) : 0;
        var rest = first == Push ? actions[8..] : actions;
        var setsId = rest.Length >= 16 && ReadUInt64BigEndian(rest) == SetId;
        var operation = first == Push ? VlanOperation.Push : VlanOperation.Set;
        var action = first == Pop ? new VlanAction(VlanOperation.Pop)
            : setsId ? new VlanAction(operation, (ushort)(ReadUInt16BigEndian(rest[8..]) & 0xFFF))
            : default;
        actions = actions[Size(action)..];
        return action;
    }
}
