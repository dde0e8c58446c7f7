namespace Espalier.OpenFlow;

/// <summary>Flow tables that follow one another.</summary>
public readonly record struct TableRange(byte First, byte Count);

/// <summary>What a flow entry does with a packet, in the order of these properties. With none, it drops it.</summary>
public readonly record struct Instructions
{
    public static Instructions Drop => default;

    public uint? Meter { get; init; }

    public VlanAction Vlan { get; init; }

    /// <summary>The destination MAC address that the packet is given.</summary>
    public ulong? EthDst { get; init; }

    /// <summary>
    /// The tables that each get a copy, so that what a meter in one drops still reaches the rest. Only Open vSwitch has
    /// the actions for this.
    /// </summary>
    public TableRange Forks { get; init; }

    /// <summary>The port to send a copy to. <see cref="PortNumber.Controller"/> gets the whole packet.</summary>
    public uint? Output { get; init; }

    public uint? Group { get; init; }

    /// <summary>Replaces all 64 bits of the metadata.</summary>
    public ulong? WriteMetadata { get; init; }

    public byte? GotoTable { get; init; }

    /// <summary>
    /// The switch's entry has further instructions that these properties cannot express. They are not written.
    /// </summary>
    public bool IsForeign { get; init; }

    /// <summary>The instructions as <c>ovs-ofctl</c> reads them.</summary>
    public override string ToString() => this == Drop ? "drop" : FlowText.Join(
        Meter is { } meter ? $"meter:{meter}" : null,
        Vlan.ToString(),
        FlowText.SetEthDst(EthDst),
        Forks.Count == 0 ? null : string.Join(',', Enumerable.Range(Forks.First, Forks.Count)
            .Select(table => $"clone(output(port=0,max_len=65535),resubmit(,{table}))")),
        Output is { } port ? $"output:{PortNumber.Name(port)}" : null,
        Group is { } group ? $"group:{group}" : null,
        WriteMetadata is { } metadata ? $"write_metadata:0x{metadata:x}" : null,
        GotoTable is { } table ? $"goto_table:{table}" : null,
        IsForeign ? "..." : null);
}
