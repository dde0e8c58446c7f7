using Espalier.Control.Lineup;
using Espalier.Control.Membership;
using Espalier.Core;

namespace Espalier.Control.Planning.Streams;

/// <summary>Finds the two streams that a receiver merges: the main senders of two channels that are a pair.</summary>
internal sealed class DiversePartners(GroupTable groups, StreamTable streams)
{
    /// <summary>Of two ranges of groups, each group goes with the one at the same place in the other.</summary>
    public static IpAddress? GroupBeside(MulticastStream stream) => stream.Channel is { Partner: { } other } own
        ? IpAddress.FromV6(other.Group.Address.V6 + (stream.Group.Address.V6 - own.Group.Address.V6))
        : null;

    public MulticastStream? Of(MulticastStream stream) =>
        GroupBeside(stream) is { } beside && MainOf(stream.Channel!, stream.Group.Address) == stream
            ? MainOf(stream.Channel!.Partner!, beside)
            : null;

    private MulticastStream? MainOf(Channel channel, IpAddress group) => groups.WithAddress(group)
        .SelectMany(streams.Of)
        .Where(stream => stream.Channel == channel && (stream.Profile.IsMain || stream.IsAwaited))
        .MinBy(stream => (stream.IsAwaited, stream.Id));
}
