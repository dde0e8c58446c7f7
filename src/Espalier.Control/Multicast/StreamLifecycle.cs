using Espalier.Control.Membership;
using Espalier.Control.Multicast.Admission;
using Espalier.Control.Multicast.Streams;
using Espalier.Control.Packets;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Multicast;

/// <summary>Opens and closes streams, and their trees.</summary>
internal sealed class StreamLifecycle(
    Network network,
    EntryIds ids,
    Fabric fabric,
    GroupTable groups,
    ChannelTable channels,
    StreamTable streams,
    InterfaceTable interfaceTable,
    InterfaceStateMachine interfaces,
    StreamInstaller installer,
    AdmissionControl admission)
{
    /// <summary>Starts a stream for a key that has none.</summary>
    /// <param name="inheritedId">The id that the switches know it by already.</param>
    /// <returns>Null if all ids are taken.</returns>
    public MulticastStream? Open(StreamKey key, MacAddress? mac, uint? inheritedId)
    {
        if (ids.Take(inheritedId) is not { } id)
        {
            return null;
        }

        var group = groups.Retain(key.Group);
        var isDuplicate = Array.Exists(streams.Of(group), other => other.Sender == key.Sender);
        var channel = isDuplicate ? null : channels.Of(group, key.Sender);
        var stream = new MulticastStream(id, key, group, OpenTree(key, channel), fabric, interfaceTable)
        {
            Mac = mac,
            IsDuplicate = isDuplicate,
            Channel = channel,
        };
        streams.Add(stream);
        installer.MarkDirty(stream.FirstEntry);
        admission.Rematch(group);
        return stream;
    }

    /// <summary>
    /// Looks a stream up in the line-up again. If its requirement has changed it gets a new, empty tree, and its
    /// viewers are queued for admission.
    /// </summary>
    /// <returns>The old tree's shape, if that is worth restoring.</returns>
    public TreeShape? Reclassify(MulticastStream stream)
    {
        var old = stream.Tree;
        stream.Channel = stream.IsDuplicate ? null : channels.Of(stream.Group, stream.Sender);
        installer.MarkDirty(stream.FirstEntry);
        var requirement = stream.Channel?.Requirement ?? channels.Unreserved;
        if (requirement == new QosRequirement(old.Feed.Rate, old.Feed.Bound, old.Algorithm))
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
        stream.ReplaceTree(OpenTree(stream.Key, stream.Channel));
        return shape;
    }

    public void Close(MulticastStream stream)
    {
        stream.IsClosed = true;
        stream.Interfaces.ToList().ForEach(interfaces.End);
        stream.Tree.Close();
        installer.Uninstall(stream);
        streams.Remove(stream);
        ids.Return(stream.Id);
        groups.Release(stream.Group);
    }

    private Tree OpenTree(StreamKey key, Channel? channel)
    {
        var (rate, bound, algorithm) = channel?.Requirement ?? channels.Unreserved;
        var feed = new Feed(key.Ingress.Switch.Node, rate, bound) { Group = key.Group.Address, Sender = key.Sender };
        return network.Open(feed, algorithm);
    }
}
