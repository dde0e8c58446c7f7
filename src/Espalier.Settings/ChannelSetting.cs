using Espalier.Core;

namespace Espalier.Settings;

/// <summary>When a channel that is off air is a fault.</summary>
public enum Expectation
{
    /// <summary>While somebody asks for it.</summary>
    Watched,
    Always,
}

/// <summary>One entry of the line-up. The longest prefix that holds a group wins.</summary>
public sealed record ChannelSetting(IpPrefix Group)
{
    /// <summary>An encoder's second of buffer, and a quarter more for its muxer and its host.</summary>
    public static readonly TimeSpan DefaultBurst = TimeSpan.FromSeconds(1.25);

    public string? Name { get; init; }

    /// <summary>The only sender allowed; null for any.</summary>
    public IpAddress? Source { get; init; }

    /// <summary>What the sender is set to. Zero leaves the channel unreserved.</summary>
    public Rate Rate { get; init; }

    /// <summary>How far a sender may run ahead of its rate; null for <see cref="DefaultBurst"/>.</summary>
    public TimeSpan? Burst { get; init; }

    /// <summary>The payload of a datagram in bytes, from which the headers' share follows; null to learn it.</summary>
    public int? PacketSize { get; init; }

    public DelayBound MaxDelay { get; init; }

    /// <summary>A channel may displace those with a lower number.</summary>
    public int Priority { get; init; }

    public string? Algorithm { get; init; }

    /// <summary>The hosts that may watch; empty for all.</summary>
    public ImmutableArray<IpPrefix> Viewers { get; init; } = [];

    /// <summary>The VLAN on which it is sent, with 0 for the untagged network; null for any, each apart.</summary>
    public ushort? Vlan { get; init; }

    /// <summary>The other VLANs that may watch it. With these and no <see cref="Vlan"/>, it is sent untagged.</summary>
    public ViewerVlans? ViewerVlans { get; init; }

    /// <summary>Every link of its trees is to have a reserved detour, which the switches take by themselves.</summary>
    public bool Protect { get; init; }

    /// <summary>The name or group of the channel with which it is to share no link, to any viewer of both.</summary>
    public string? DiverseFrom { get; init; }

    public Expectation Expect { get; init; }

    /// <summary>The switches to which its tree stands with no viewer; null for none.</summary>
    public PinnedSwitches? Pin { get; init; }

    /// <summary>The only port at which it may enter; null for any.</summary>
    public string? SenderAt { get; init; }

    /// <summary><see cref="Vlan"/>, or the untagged network where <see cref="ViewerVlans"/> implies it.</summary>
    public ushort? SentOn => ViewerVlans is null ? Vlan : Vlan ?? 0;
}
