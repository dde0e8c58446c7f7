namespace Espalier.OpenFlow.Codecs;

/// <summary>
/// Reads and writes the actions of <see cref="Instructions.Forks"/>, which are Open vSwitch's own. Each fork is
/// <c>clone(output(port=0,max_len=…),resubmit(,TABLE))</c>. There is no port 0, so the output does nothing. But Open
/// vSwitch makes a real clone only for actions that it cannot undo, and a meter's drop would otherwise end them all.
/// </summary>
internal static class ForkActionCodec
{
    public const int Size = 48;

    private const int TableOffset = 44;

    private static ReadOnlySpan<byte> BeforeTable =>
    [
        0xFF, 0xFF, 0, Size, 0, 0, 0x23, 0x20, 0, 42, 0, 0, 0, 0, 0, 0,
        0xFF, 0xFF, 0, 16, 0, 0, 0x23, 0x20, 0, 39, 0, 0, 0, 0, 0xFF, 0xFF,
        0xFF, 0xFF, 0, 16, 0, 0, 0x23, 0x20, 0, 14, 0xFF, 0xF8,
    ];

    public static void Write(ref FrameWriter frame, TableRange forks)
    {
        for (var index = 0; index < forks.Count; index++)
        {
            frame.Bytes(BeforeTable);
            frame.U32((uint)(forks.First + index) << 24);
        }
    }

    /// <summary>Takes the forks to consecutive tables off the start of a list.</summary>
    public static TableRange Take(ref ReadOnlySpan<byte> actions)
    {
        TableRange forks = default;
        while (actions.Length >= Size && actions.StartsWith(BeforeTable)
            && (forks.Count == 0 || actions[TableOffset] == forks.First + forks.Count))
        {
            forks = new TableRange(forks.Count == 0 ? actions[TableOffset] : forks.First, (byte)(forks.Count + 1));
            actions = actions[Size..];
        }

        return forks;
    }
}
