using Espalier.Sidecar.Machine;

namespace Espalier.Sidecar.Queues;

/// <summary>The ids by which any sidecar knows Espalier's qdiscs, classes and filters from the user's.</summary>
internal static class OwnIds
{
    /// <summary>
    /// The minor number of the class that stands for the whole port, and the major of a root of ours.
    /// </summary>
    public const int Top = 0xE000;
    public const int FirstReserved = 0xE010;
    public const int LastReserved = 0xFFFE;

    private const int FirstPreference = 0xE500;

    public static Handle Root => new(Top, 0);

    /// <summary>The minor number of a class that every port has. It is also the major of that class's qdisc.</summary>
    public static int MinorOf(QueueKind kind) => Top + (int)kind;

    public static Handle FifoUnderNetem(int minor) => new(minor - 0x1000, 0);

    public static int PreferenceOf(Selector selector) => FirstPreference + (byte)selector.Rank;

    public static bool IsOurs(this ShapingClass shapingClass) =>
        shapingClass.Id.Minor == Top || shapingClass.Parent?.Minor == Top;

    public static bool IsOurs(this Qdisc qdisc) => qdisc.Parent is { Minor: >= Top } or { Major: >= Top };

    public static bool IsOurs(this Filter filter) =>
        filter is { Program: not null, Preference: >= FirstPreference and <= FirstPreference + byte.MaxValue };
}
