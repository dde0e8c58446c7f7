using Espalier.Control.Lineup;
using Espalier.Core;

namespace Espalier.Control.Sources;

/// <summary>How a stream comes to be opened. The default is by a sender's first packet.</summary>
internal readonly record struct Opening
{
    /// <summary>
    /// Its first packet is RTCP, or an earlier controller took it for a trickle. It is no main sender.
    /// </summary>
    public bool IsReport { get; init; }

    /// <summary>It is opened at a router port before any packet.</summary>
    public bool IsAwaited { get; init; }

    /// <summary>See <see cref="SourceState.Contested"/>.</summary>
    public bool IsContested { get; init; }

    /// <summary>See <see cref="Source.IsOffer"/>.</summary>
    public bool IsOffer { get; init; }

    public bool HasPriorityTag { get; init; }

    /// <summary>The id that the switches know it by already.</summary>
    public uint? InheritedId { get; init; }

    /// <summary>The rate of the meter that an earlier controller left, if any.</summary>
    public Rate InheritedRate { get; init; }

    /// <summary>The first sender of a channel is its main one. A new one beside it starts as a trickle.</summary>
    /// <remarks>A meter that is above the channel's rate was raised for the sender's headers, and stays so.</remarks>
    public SenderProfile ProfileIn(Channel? channel, bool hasMain, TimeSpan now)
    {
        var isMain = channel is not null && !IsReport && !IsAwaited && !hasMain;
        var hasFullRate = isMain || IsAwaited || (InheritedId is not null && !IsReport);
        return new SenderProfile(now)
        {
            IsMain = isMain,
            Headroom = channel?.Setting is { PacketSize: null, Rate.BitsPerSecond: > 0 } setting
                && InheritedRate > channel.Requirement.Rate * 1.005 && InheritedRate / setting.Rate is < 2 and var share
                ? share - 1
                : 0,
            Trickle = hasFullRate || channel is null ? null : Grant.TrickleAbove(InheritedRate - new Rate(1), channel),
        };
    }
}
