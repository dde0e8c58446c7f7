namespace Espalier.Sidecar.Machine;

/// <summary>The id of a class, or that of a qdisc, whose minor number is 0.</summary>
internal readonly record struct Handle(int Major, int Minor)
{
    public static Handle Parse(string text) => text.Split(':') is [var major, var minor]
        ? new Handle(Convert.ToInt32($"0{major}", 16), Convert.ToInt32($"0{minor}", 16))
        : throw new FormatException($"'{text}' is no handle.");

    public override string ToString() => Minor == 0 ? $"{Major:x}:" : $"{Major:x}:{Minor:x}";
}

/// <summary>What netem does to packets. Probabilities and correlations are shares.</summary>
internal readonly record struct Impairment(
    TimeSpan Delay, TimeSpan Jitter, double DelayCorrelation, double Loss, double LossCorrelation);

/// <summary>A queueing discipline.</summary>
/// <param name="Parent">Null at the root.</param>
internal sealed record Qdisc(string Kind, Handle Handle, Handle? Parent)
{
    /// <summary>What it lets through, if it is a shaper without classes.</summary>
    public Rate? Rate { get; init; }

    /// <summary>The packets that it holds, if it counts those.</summary>
    public int? Limit { get; init; }

    /// <summary>Null unless it is netem.</summary>
    public Impairment? Impairment { get; init; }

    /// <summary>It is netem, and does more than <see cref="Impairment"/> can say.</summary>
    public bool HasOtherEffects { get; init; }

    /// <summary>The minor number of HTB's class for packets that no filter takes.</summary>
    public int DefaultClass { get; init; }

    public long Drops { get; init; }

    /// <summary>The mean bytes of the packets that it has sent.</summary>
    public long MeanSize { get; init; }
}

/// <summary>A class of HTB or HFSC.</summary>
/// <param name="Parent">Null directly under the qdisc.</param>
/// <param name="Overhead">The bytes that are charged for each frame, beside its own.</param>
/// <param name="LeastCharge">The fewest bytes that are charged for a frame.</param>
internal sealed record ShapingClass(
    Handle Id, Handle? Parent, Rate? Rate, Rate? Ceiling, int Overhead, int LeastCharge, long BacklogBytes)
{
    public int Priority { get; init; }
}

/// <summary>A filter of the root qdisc.</summary>
/// <param name="Program">Its classic BPF, as tc prints it; null for any other kind of filter.</param>
internal sealed record Filter(int Preference, int Handle, Handle Target, string? Program);

/// <summary>All that tc shows of what leaves by one interface.</summary>
internal sealed record QdiscTree(IReadOnlyList<Qdisc> Qdiscs)
{
    public List<ShapingClass> Classes { get; init; } = [];

    public List<Filter> Filters { get; init; } = [];

    /// <summary>Null while the interface is down.</summary>
    public Qdisc? Root => Qdiscs.FirstOrDefault(qdisc => qdisc.Parent is null);

    /// <summary>The qdisc in a class. The FIFO that HTB gives a new class is not listed.</summary>
    public Qdisc? LeafOf(Handle shapingClass) => Qdiscs.FirstOrDefault(qdisc => qdisc.Parent == shapingClass);
}
