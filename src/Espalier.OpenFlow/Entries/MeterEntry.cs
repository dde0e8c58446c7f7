namespace Espalier.OpenFlow;

/// <summary>What a meter counts.</summary>
public enum MeterUnit
{
    /// <summary>The rate is in kilobits a second, and the burst in kilobits, of whole frames.</summary>
    Kilobits,

    /// <summary>The rate is in packets a second, and the burst in packets.</summary>
    Packets,
}

/// <summary>A meter that drops what exceeds its rate, and keeps statistics. Switches refuse a rate of 0.</summary>
public readonly record struct MeterEntry(uint Id, uint Rate, uint Burst, MeterUnit Unit = MeterUnit.Kilobits)
{
    /// <summary>In a deletion, every meter.</summary>
    public const uint All = 0xFFFF_FFFF;

    /// <summary>The switch's meter has other flags, or other bands than one that drops.</summary>
    public bool IsForeign { get; init; }

    /// <summary>The meter as <c>ovs-ofctl</c> reads it.</summary>
    public override string ToString() => FlowText.Join(
        $"meter={Id}",
        Unit == MeterUnit.Packets ? "pktps" : "kbps",
        $"burst,stats,bands=type=drop,rate={Rate},burst_size={Burst}",
        IsForeign ? "..." : null);
}
