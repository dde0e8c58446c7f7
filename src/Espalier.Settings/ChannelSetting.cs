using Espalier.Core;

namespace Espalier.Settings;

/// <summary>One entry of the line-up. The longest prefix that holds a group wins.</summary>
public sealed record ChannelSetting(IpPrefix Group)
{
    public string? Name { get; init; }

    /// <summary>The only sender allowed; null for any.</summary>
    public IpAddress? Source { get; init; }

    /// <summary>What the sender is set to. Zero leaves the channel unreserved and unmetered.</summary>
    public Rate Rate { get; init; }

    public DelayBound MaxDelay { get; init; }

    /// <summary>A channel may displace those with a lower number.</summary>
    public int Priority { get; init; }

    public string? Algorithm { get; init; }

    /// <summary>The hosts that may watch; empty for all.</summary>
    public ImmutableArray<IpPrefix> Viewers { get; init; } = [];
}
