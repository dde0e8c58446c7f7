namespace Espalier.OpenFlow;

/// <summary>One copy that a group makes. A port's number stands for the bucket that only sends to it.</summary>
/// <param name="Port"><see cref="PortNumber.Any"/> if the copy goes to a <see cref="Group"/>.</param>
public readonly record struct Bucket(uint Port)
{
    public VlanAction Vlan { get; init; }

    /// <summary>The destination MAC address that the copy is given.</summary>
    public ulong? EthDst { get; init; }

    /// <summary>The group that gets the copy.</summary>
    public uint? Group { get; init; }

    /// <summary>In a fast-failover group, the port that must be live for the bucket to be taken.</summary>
    public uint? WatchPort { get; init; }

    public static implicit operator Bucket(uint port) => new(port);

    /// <summary>The bucket as <c>ovs-ofctl</c> reads it.</summary>
    public override string ToString()
    {
        var actions = FlowText.Join(
            $"{Vlan}", FlowText.SetEthDst(EthDst), Group is { } next
                ? $"group:{next}"
                : $"output:{PortNumber.Name(Port)}");
        return $"bucket={(WatchPort is { } port ? $"watch_port:{port}," : "")}actions={actions}";
    }
}
