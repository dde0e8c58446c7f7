using Espalier.Core;

namespace Espalier.Simulation;

/// <summary>A viewer at a node joins a channel, or leaves it.</summary>
/// <param name="Viewer">The number of its join among the trial's, from zero. A leave has that of its join.</param>
public readonly record struct MembershipEvent(TimeSpan Time, int Channel, NodeId Node, bool Joins, int Viewer);

/// <summary>A channel of one trial.</summary>
public sealed record TrialChannel(string Name, NodeId Source, Rate Rate, DelayBound Bound, int Priority);

/// <summary>One trial's channels and events, the same for every algorithm.</summary>
/// <param name="WarmUp">Nothing is measured before this time.</param>
public sealed record MembershipTrace(
    ImmutableArray<TrialChannel> Channels, List<MembershipEvent> Events, TimeSpan WarmUp)
{
    /// <summary>Whether members leave, so that figures are averaged over time and not taken at the end.</summary>
    public required bool HasChurn { get; init; }

    /// <summary>New feeds for one run, since a feed holds what it has reserved.</summary>
    public List<Feed> Feeds() =>
    [
        .. Channels.Select((channel, index) => new Feed(channel.Source, channel.Rate, channel.Bound)
        {
            Name = channel.Name,
            Priority = channel.Priority,
            Group = IpAddress.FromV4(0xEF01_0101 + (uint)index),
            Sender = IpAddress.FromV4(0x0A00_0001 + (uint)channel.Source.Index),
        }),
    ];
}
