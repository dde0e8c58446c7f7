using Espalier.Control.Agents;
using Espalier.Control.Lineup;
using Espalier.Control.Membership;
using Espalier.Control.Planning.Admission;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Sources;
using Espalier.Core;

namespace Espalier.Control.Planning;

/// <summary>Opens and closes streams, and their trees.</summary>
internal sealed class StreamLifecycle(
    Network network,
    Timers timers,
    MeterIds ids,
    GroupTable groups,
    RouterPorts routers,
    ChannelTable channels,
    StreamTable streams,
    InterfaceStateMachine interfaces,
    PlanChanges changes,
    AdmissionControl admission)
{
    /// <summary>Starts a stream for a key that has none.</summary>
    /// <returns>Null if all ids are taken.</returns>
    public MulticastStream? Open(StreamKey key, Opening opening)
    {
        if (ids.Take(opening.InheritedId) is not { } id)
        {
            return null;
        }

        var group = groups.Retain(key.Group);
        var (isOffer, isDuplicate) = opening.IsAwaited ? default : Rank(key, group, opening.IsReport);
        var channel = isDuplicate ? null : group.ChannelOf(key.Sender, key.Ingress);
        var profile = opening.ProfileIn(channel, streams.HasMain(group, channel), timers.Now);
        var tree = OpenTree(key, RequirementOf(channel, profile, key));
        var state = opening.IsContested ? SourceState.Contested
            : opening.IsAwaited ? SourceState.Awaited
            : isDuplicate ? SourceState.StandingBy
            : SourceState.Sending;
        var source = new Source(key, state, channel, profile, opening with { IsOffer = isOffer });
        var stream = new MulticastStream(id, source, group, tree);
        FollowPriority(stream);
        streams.Add(stream);
        changes.Mark(stream);
        admission.Rematch(group);
        return stream;
    }

    /// <summary>Makes an awaited stream that of a sender, unless that one is of another channel, or a copy.</summary>
    public bool TryArrive(MulticastStream stream, StreamKey key)
    {
        var (isOffer, isDuplicate) = Rank(key, stream.Group, isReport: false);
        if (isDuplicate || stream.Group.ChannelOf(key.Sender, key.Ingress) != stream.Channel)
        {
            return false;
        }

        var profile = new SenderProfile(timers.Now) { IsMain = !streams.HasMain(stream.Group, stream.Channel) };
        streams.Arrive(stream, key.Sender, isOffer, profile);
        FollowPriority(stream);
        changes.MarkWhole(stream);
        admission.Rematch(stream.Group);
        return true;
    }

    /// <summary>It is shut out as a copy, but its original has gone, or a router of theirs has.</summary>
    public bool IsCopyOfNothing(MulticastStream stream) =>
        stream.IsDuplicate && !Rank(stream.Key, stream.Group, isReport: !stream.Source.IsOffer).IsDuplicate;

    /// <summary>
    /// A procedure that looks streams up in the line-up again. Those whose requirement has changed are admitted again,
    /// on the trees that they have as far as those still fit.
    /// </summary>
    public IEnumerable<Until> Reclassify(IEnumerable<MulticastStream> changed)
    {
        // All that changes is freed first, so that priority decides who gets the room.
        var shapes = changed.Where(stream => !stream.IsClosed).Select(Reclassify).OfType<TreeShape>()
            .OrderByDescending(shape => shape.Stream.Priority).ToList();
        yield return Until.Idle;

        shapes.ForEach(shape => shape.Restore());
        yield return Until.Idle;
    }

    /// <summary>Gives a stream the rate that its profile now calls for, if all its links have room for that.</summary>
    public bool TryResize(MulticastStream stream)
    {
        FollowPriority(stream);
        changes.Mark(stream);
        admission.Rematch(stream.Group);
        var rate = RequirementOf(stream.Channel, stream.Profile, stream.Key).Rate;
        return (rate > Rate.Zero) == (stream.Feed.Rate > Rate.Zero) && !interfaces.HasExtraCopies(stream)
            && network.Ledger.TryResize(stream.Feed, rate);
    }

    /// <summary>Has a stream's first rule follow its frames, if they have gained or lost a priority tag.</summary>
    public void OnFrame(MulticastStream stream, bool hasTag)
    {
        if (stream.Source.OnFrame(hasTag))
        {
            changes.Mark(stream);
        }
    }

    /// <summary>Files what a stream holds under the priority that it has now.</summary>
    public void FollowPriority(MulticastStream stream) => network.Ledger.SetPriority(stream.Feed, stream.Priority);

    public void Close(MulticastStream stream)
    {
        stream.Close();
        stream.Interfaces.ToList().ForEach(interfaces.End);
        stream.Tree.Close();
        changes.MarkWhole(stream);
        streams.Remove(stream);
        ids.Return(stream.Id);
        groups.Release(stream.Group);
    }

    /// <summary>If its requirement has changed, a stream gets a new, empty tree, and its viewers are queued.</summary>
    /// <returns>The old tree's shape, if that is worth restoring.</returns>
    private TreeShape? Reclassify(MulticastStream stream)
    {
        var old = stream.Tree;
        stream.Source.Reclassify(stream.Group.ChannelOf(stream.Sender, stream.Ingress));
        FollowPriority(stream);
        changes.Mark(stream);
        admission.Rematch(stream.Group);
        var requirement = RequirementOf(stream.Channel, stream.Profile, stream.Key);
        if (requirement == new QosRequirement(old.Feed.Rate, old.Feed.Burst, old.Feed.Bound, old.Algorithm))
        {
            return null;
        }

        var watched = old.Members.Where(node => stream.InterfacesAt(node).Any(oif => oif.HoldsBandwidth));
        var shape = requirement.Algorithm == old.Algorithm ? new TreeShape(stream, [.. old.Edges], [.. watched]) : null;
        foreach (var oif in stream.Interfaces)
        {
            interfaces.Enqueue(oif, alone: false);
        }

        old.Close();
        stream.ReplaceTree(OpenTree(stream.Key, requirement));
        FollowPriority(stream);
        changes.MarkWhole(stream);
        return shape;
    }

    /// <summary>
    /// Whether a sender is a router's offer of its channel, and whether it is a copy of an older stream.
    /// </summary>
    private (bool IsOffer, bool IsDuplicate) Rank(StreamKey key, Group group, bool isReport)
    {
        // What enters at the wrong port is no copy, and has none.
        bool IsMisplaced(StreamKey of) => group.ChannelOf(of.Sender) != group.ChannelOf(of.Sender, of.Ingress);
        if (IsMisplaced(key))
        {
            return default;
        }

        var isOffer = IsAtRouter(key) && !isReport && !group.Address.IsSourceSpecific
            && group.ChannelOf(key.Sender)?.Setting is { Source: null, Rate.BitsPerSecond: > 0 };
        return (isOffer, Array.Exists(streams.Of(group), other => other is { IsAwaited: false, IsDuplicate: false }
            && other.Ingress != key.Ingress && !IsMisplaced(other.Key)
            && (other.Sender == key.Sender || (isOffer && other.Source.IsOffer && IsAtRouter(other.Key)))));
    }

    private bool IsAtRouter(StreamKey key) => key.UplinkAmong(routers) is not null;

    private QosRequirement RequirementOf(Channel? channel, SenderProfile profile, StreamKey key) =>
        channel is null ? channels.Unreserved : Grant.RequirementOf(channel, profile, key);

    private Tree OpenTree(StreamKey key, QosRequirement requirement)
    {
        var (rate, burst, bound, algorithm) = requirement;
        var feed = new Feed(key.Ingress.Switch.Node, rate, bound)
        {
            Group = key.Group.Address,
            Sender = key.Sender,
            Burst = burst,
        };
        return network.Open(feed, algorithm);
    }
}
