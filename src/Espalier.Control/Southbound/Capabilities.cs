using Espalier.Control.Primitives;

namespace Espalier.Control.Southbound;

/// <summary>What a switch says that it has. The defaults stand where it refuses the question.</summary>
internal sealed record Capabilities
{
    /// <summary>The highest id of a meter; 0 unless its meters count kilobits, take a burst and keep counts.</summary>
    public uint Meters { get; init; }

    public bool HasPacketMeters { get; init; }

    /// <summary>How many groups of type ALL it holds.</summary>
    public uint Groups { get; init; } = uint.MaxValue;

    public bool HasFastFailover { get; init; }

    public int Tables { get; init; } = Table.LastCopy + 1;

    public bool HasBundles { get; init; }

    /// <summary>It can give several tables a copy each, as Open vSwitch can.</summary>
    public bool HasForks { get; init; }

    /// <summary>It is one of a storm's emulated switches, in which no packet ever waits.</summary>
    public bool IsEmulated { get; init; }

    /// <summary>The tables from <see cref="Table.FirstCopy"/> on.</summary>
    public int CopyTables => Math.Max(Tables - Table.FirstCopy, 0);

    /// <summary>It has meters, but not of every id and unit that rules use.</summary>
    public bool LimitsMeters => Meters > 0 && (Meters < MeterIds.Last || !HasPacketMeters);

    public bool LimitsGroups => Groups < MeterIds.Last;

    public bool LimitsTables => Tables <= Table.LastCopy;
}
