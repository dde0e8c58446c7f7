namespace Espalier.OpenFlow;

/// <summary>An entry of a flow table. A switch knows it by its table, priority and match.</summary>
public readonly record struct FlowEntry(byte Table, ushort Priority, Match Match, Instructions Instructions)
{
    /// <summary>In a request or a deletion, every table.</summary>
    public const byte AllTables = 0xFF;

    public ulong Cookie { get; init; }

    /// <summary>Seconds without a packet after which the switch removes the entry; 0 for never.</summary>
    public ushort IdleTimeout { get; init; }

    /// <summary>Seconds after which the switch removes the entry; 0 for never.</summary>
    public ushort HardTimeout { get; init; }

    /// <summary>The switch sends <see cref="FlowRemoved"/> when the entry is removed, for any reason.</summary>
    public bool NotifyOnRemoval { get; init; }

    /// <summary>The entry as <c>ovs-ofctl</c> reads it.</summary>
    public override string ToString() => FlowText.Join(
        $"table={Table},priority={Priority}",
        Cookie == 0 ? null : $"cookie=0x{Cookie:x}",
        IdleTimeout == 0 ? null : $"idle_timeout={IdleTimeout}",
        HardTimeout == 0 ? null : $"hard_timeout={HardTimeout}",
        NotifyOnRemoval ? "send_flow_rem" : null,
        Match.ToString(),
        $"actions={Instructions}");
}
