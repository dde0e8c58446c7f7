using Espalier.Control.Lineup;
using Espalier.Control.Membership;
using Espalier.Control.Primitives;
using Espalier.Control.Sources;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Planning.Streams;

/// <summary>The open streams, found by key, by id and by group.</summary>
internal sealed class StreamTable
{
    private readonly Dictionary<StreamKey, MulticastStream> byKey = [];
    private readonly Dictionary<uint, MulticastStream> byId = [];
    private readonly IdTable<MulticastStream[]?> byGroup = new();
    private readonly IdTable<int> countByPort = new();
    private readonly IdTable<int> countBySwitch = new();

    /// <summary>A group has gained or lost a stream, or one has arrived.</summary>
    public event Action<Group>? Changed;

    /// <summary>A stream has been added, or with -1 removed.</summary>
    public event Action<MulticastStream, int>? Counted;

    /// <summary>A stream's counters should be read now, and not only with the others of its switch.</summary>
    public event Action<MulticastStream>? CountersWanted;

    public IReadOnlyCollection<MulticastStream> All => byKey.Values;

    public MulticastStream? Find(StreamKey key) => byKey.GetValueOrDefault(key);

    public MulticastStream? Find(uint id) => byId.GetValueOrDefault(id);

    /// <summary>A group's streams, oldest first. Later changes do not alter the array.</summary>
    public MulticastStream[] Of(Group group) => byGroup[group.Index] ?? [];

    /// <summary>Whether one of a group's streams is the main sender of a channel.</summary>
    public bool HasMain(Group group, Channel? channel) =>
        Array.Exists(Of(group), stream => stream.Channel == channel && stream.Profile.IsMain);

    public void RequestCounters(MulticastStream stream) => CountersWanted?.Invoke(stream);

    /// <summary>How many streams enter the network by a port.</summary>
    public int CountAt(Port port) => countByPort[port.Index];

    /// <summary>How many streams enter the network at a switch.</summary>
    public int CountAt(Switch at) => countBySwitch[at.Index];

    public void Add(MulticastStream stream)
    {
        byKey[stream.Key] = byId[stream.Id] = stream;
        byGroup[stream.Group.Index] = [.. Of(stream.Group), stream];
        Count(stream, +1);
    }

    /// <summary>Files an awaited stream under the sender that its first packet came from.</summary>
    public void Arrive(MulticastStream stream, IpAddress sender, bool isOffer, SenderProfile profile)
    {
        byKey.Remove(stream.Key);
        stream.Source.Arrive(sender, isOffer, profile);
        byKey[stream.Key] = stream;
        Changed?.Invoke(stream.Group);
    }

    public void Remove(MulticastStream stream)
    {
        byKey.Remove(stream.Key);
        byId.Remove(stream.Id);
        byGroup[stream.Group.Index] = Array.FindAll(Of(stream.Group), other => other != stream);
        Count(stream, -1);
    }

    private void Count(MulticastStream stream, int change)
    {
        countByPort[stream.Ingress.Index] += change;
        countBySwitch[stream.Ingress.Switch.Index] += change;
        stream.Ingress.Occupants += change;
        Counted?.Invoke(stream, change);
        Changed?.Invoke(stream.Group);
    }
}
