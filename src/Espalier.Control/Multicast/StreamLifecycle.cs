using Espalier.Control.Agents;
using Espalier.Control.Membership;
using Espalier.Control.Multicast.Admission;
using Espalier.Control.Multicast.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Core;

namespace Espalier.Control.Multicast;

/// <summary>Opens and closes streams, and their trees.</summary>
internal sealed class StreamLifecycle(
    Network network,
    Timers timers,
    EntryIds ids,
    GroupTable groups,
    RouterPorts routers,
    ChannelTable channels,
    StreamTable streams,
    InterfaceTable interfaceTable,
    InterfaceStateMachine interfaces,
    StreamInstaller installer,
    AdmissionControl admission)
{
    private readonly Registry<ForwardingEntry> entries = new();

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
        var channel = isDuplicate ? null : channels.Of(group, key.Sender);
        var profile = opening.ProfileAmong(streams.Of(group), channel, timers.Now);
        var tree = OpenTree(key, RequirementOf(channel, profile, key));
        var stream = new MulticastStream(id, key, group, tree, interfaceTable, entries)
        {
            Profile = profile,
            IsAwaited = opening.IsAwaited,
            IsContested = opening.IsContested,
            IsOffer = isOffer,
            IsDuplicate = isDuplicate,
            Channel = channel,
        };
        streams.Add(stream);
        installer.MarkDirty(stream.FirstEntry);
        admission.Rematch(group);
        return stream;
    }

    /// <summary>Makes an awaited stream that of a sender, unless that one is of another channel, or a copy.</summary>
    public bool TryArrive(MulticastStream stream, StreamKey key)
    {
        var (isOffer, isDuplicate) = Rank(key, stream.Group, isReport: false);
        if (isDuplicate || channels.Of(stream.Group, key.Sender) != stream.Channel)
        {
            return false;
        }

        stream.IsOffer = isOffer;
        stream.Profile = new SenderProfile(timers.Now) { IsMain = !streams.Of(stream.Group).HasMain(stream.Channel) };
        streams.Arrive(stream, key.Sender);
        installer.MarkAllDirty(stream);
        admission.Rematch(stream.Group);
        return true;
    }

    /// <summary>It is shut out as a copy, but its original has gone, or a router of theirs has.</summary>
    public bool IsCopyOfNothing(MulticastStream stream) =>
        stream.IsDuplicate && !Rank(stream.Key, stream.Group, isReport: !stream.IsOffer).IsDuplicate;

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
        installer.MarkDirty(stream.FirstEntry);
        admission.Rematch(stream.Group);
        var rate = RequirementOf(stream.Channel, stream.Profile, stream.Key).Rate;
        return (rate > Rate.Zero) == (stream.Feed.Rate > Rate.Zero) && !interfaces.HasExtraCopies(stream)
            && network.Ledger.TryResize(stream.Feed, rate);
    }

    /// <summary>Has a stream's first rule follow its frames, if they have gained or lost a priority tag.</summary>
    public void SetPriorityTag(MulticastStream stream, bool hasTag)
    {
        var matters = stream.Ingress.Vlans.TagOf(stream.Key.Group.Vlan) == default;
        if (matters && stream.HasPriorityTag != hasTag)
        {
            stream.HasPriorityTag = hasTag;
            installer.MarkDirty(stream.FirstEntry);
        }
    }

    public void Close(MulticastStream stream)
    {
        stream.IsClosed = true;
        stream.Interfaces.ToList().ForEach(interfaces.End);
        stream.Tree.Close();
        installer.MarkAllDirty(stream);
        streams.Remove(stream);
        ids.Return(stream.Id);
        groups.Release(stream.Group);
    }

    /// <summary>If its requirement has changed, a stream gets a new, empty tree, and its viewers are queued.</summary>
    /// <returns>The old tree's shape, if that is worth restoring.</returns>
    private TreeShape? Reclassify(MulticastStream stream)
    {
        var (old, channel) = (stream.Tree, stream.IsDuplicate ? null : channels.Of(stream.Group, stream.Sender));
        stream.Channel = channel;
        if (channel is null || stream.Profile.Trickle * 2 > channel.Requirement.Rate)
        {
            stream.Profile.Trickle = null;
        }

        installer.MarkDirty(stream.FirstEntry);
        admission.Rematch(stream.Group);
        var requirement = RequirementOf(channel, stream.Profile, stream.Key);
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
        return shape;
    }

    /// <summary>
    /// Whether a sender is a router's offer of its channel, and whether it is a copy of an older stream.
    /// </summary>
    private (bool IsOffer, bool IsDuplicate) Rank(StreamKey key, Group group, bool isReport)
    {
        var isOffer = IsAtRouter(key) && !isReport && !group.Address.IsSourceSpecific
            && channels.Of(group, key.Sender)?.Setting is { Source: null, Rate.BitsPerSecond: > 0 };
        return (isOffer, Array.Exists(streams.Of(group), other => other is { IsAwaited: false, IsDuplicate: false }
            && other.Ingress != key.Ingress
            && (other.Sender == key.Sender || (isOffer && other.IsOffer && IsAtRouter(other.Key)))));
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
