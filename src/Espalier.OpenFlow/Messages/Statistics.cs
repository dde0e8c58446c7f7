using Espalier.OpenFlow.Codecs;

namespace Espalier.OpenFlow;

/// <summary>An installed flow entry, and what it has matched.</summary>
internal readonly record struct FlowStatistics(FlowEntry Entry, ulong Packets, ulong Bytes, TimeSpan Age);

/// <summary>A port's counters. One that the switch does not keep reads as 0.</summary>
internal readonly record struct PortStatistics(
    uint Port, ulong ReceivedPackets, ulong TransmittedPackets, ulong ReceivedBytes, ulong TransmittedBytes);

/// <summary>What a meter was offered, and how much of that it dropped.</summary>
internal readonly record struct MeterStatistics(
    uint Id, ulong PacketsIn, ulong BytesIn, ulong PacketsDropped, ulong BytesDropped);

/// <summary>The groups that a switch has.</summary>
/// <param name="MaxGroups">How many of type ALL it holds; 0 if it lacks that type.</param>
internal readonly record struct GroupFeatures(uint MaxGroups)
{
    /// <summary>It has fast-failover groups, and a bucket can lead to another group.</summary>
    public bool HasFastFailover { get; init; }
}

/// <summary>The meters that a switch has.</summary>
internal readonly record struct MeterFeatures(uint MaxMeters, uint BandTypes, uint Capabilities)
{
    /// <summary>Whether the switch can hold a <see cref="MeterEntry"/> of this unit.</summary>
    public bool Supports(MeterUnit unit)
    {
        var needed = MeterCodec.BurstAndStatistics
            | (unit == MeterUnit.Packets ? MeterCodec.Packets : MeterCodec.Kilobits);
        return MaxMeters > 0 && (BandTypes & (1 << MeterCodec.DropBand)) != 0 && (Capabilities & needed) == needed;
    }
}
