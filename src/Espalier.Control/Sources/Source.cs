using Espalier.Control.Lineup;
using Espalier.Control.Membership;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Sources;

/// <summary>An (S,G) and the port by which it enters. An awaited stream's sender may be unknown.</summary>
internal readonly record struct StreamKey(Port Ingress, IpAddress Sender, GroupKey Group)
{
    /// <summary>The router port by which it enters; null if its sender is inside the network.</summary>
    public Segment? UplinkAmong(RouterPorts routers) => routers.At(Ingress, Group.Lan);
}

internal enum SourceState
{
    /// <summary>It stands ready at a router port, and no packet has come yet.</summary>
    Awaited,

    /// <summary>
    /// It is awaited, and another router may send it first. It then has its room and no rules, or the switches would
    /// let both routers' first packets through before the controller had chosen one.
    /// </summary>
    Contested,
    Sending,

    /// <summary>It is a copy of a stream that came in by another port first.</summary>
    StandingBy,
}

/// <summary>One sender to one group. Each change of its state is a method here.</summary>
internal sealed class Source(StreamKey key, SourceState state, Channel? channel, SenderProfile profile, Opening opening)
{
    /// <summary>While it is awaited: the senders that its group has already.</summary>
    private IpAddress[] providers = [];

    public StreamKey Key { get; private set; } = key;

    public SourceState State { get; private set; } = state;

    /// <summary>Null if it is shut out, and then it is only dropped at its first switch.</summary>
    public Channel? Channel { get; private set; } = channel;

    public SenderProfile Profile { get; private set; } = profile;

    /// <summary>
    /// It is a router's offer of a channel with a rate and no named source, of which viewers want one.
    /// </summary>
    public bool IsOffer { get; private set; } = opening.IsOffer;

    /// <summary>It comes in with a priority tag, and not with none.</summary>
    public bool HasPriorityTag { get; private set; } = opening.HasPriorityTag;

    /// <summary>The segments whose PIM routers have joined or pruned it, and so do not get it unasked.</summary>
    public ImmutableArray<Segment> SignalledBy { get; private set; } = [];

    /// <summary>The switches carried it for an earlier controller.</summary>
    public bool IsInherited { get; } = opening.InheritedId is not null;

    public Usage Usage { get; } = new(opening.InheritedId is not null);

    public Cadence Cadence { get; } = new();

    public Demand Demand { get; } = new();

    public bool IsAwaited => State is SourceState.Awaited or SourceState.Contested;

    /// <summary>It is not its channel's main sender. Any host can be such a one, so it gets no precedence.</summary>
    public bool IsFurther => !Profile.IsMain && !IsAwaited;

    public int Priority =>
        Channel is not { Setting.Priority: var own } ? 0 : IsFurther ? Math.Min(own, Channel.LowestPriority) : own;

    /// <summary>The counters of its first entry have been read.</summary>
    public void OnCounted(ulong bytes, ulong packets, TimeSpan now)
    {
        var newBytes = Usage.Offered.Read(bytes, now);
        var newPackets = Profile.Read(newBytes, packets, now);
        Channel?.Bytes += newBytes;
        if (!IsAwaited)
        {
            var framing = Grant.FramingOf(Channel?.Setting ?? new(IpPrefix.Of(Key.Group.Address)), Key);
            Demand.Read((long)(newPackets * framing.PayloadOf(Profile.FrameSize ?? 0)), newPackets, now);
            Cadence.Read(newBytes > 0, Profile.MeanGap, now);
        }
    }

    public void AwaitBeside(IpAddress[] senders) => providers = senders;

    /// <summary>The first packet of an awaited stream has come.</summary>
    public void Arrive(IpAddress sender, bool isOffer, SenderProfile profile) =>
        (Key, State, IsOffer, Profile, providers) =
            (Key with { Sender = sender }, SourceState.Sending, isOffer, profile, []);

    /// <summary>It becomes the main sender in place of another, which is giving way.</summary>
    public void Succeed(Source former)
    {
        if (State == SourceState.StandingBy)
        {
            (State, Profile.IsMain) = (SourceState.Sending, former.Profile.IsMain);
            (Profile.Trickle, Profile.Headroom) = (former.Profile.Trickle, former.Profile.Headroom);
        }
        else if (Channel == former.Channel)
        {
            Profile.IsMain |= former.Profile.IsMain;
        }
    }

    /// <summary>Takes the entry that the line-up now has for it.</summary>
    public void Reclassify(Channel? listed)
    {
        Channel = State == SourceState.StandingBy ? null : listed;
        if (Channel is null || Profile.Trickle * 2 > Channel.Requirement.Rate)
        {
            Profile.Trickle = null;
        }
    }

    public void OnSignalled(Segment by) => SignalledBy = [.. SignalledBy.Where(each => each.IsOpen).Union([by])];

    /// <summary>Notes how its frames come. Says whether its first rule must change for that.</summary>
    public bool OnFrame(bool hasTag)
    {
        var isNews = Key.Ingress.Vlans.TagOf(Key.Group.Vlan) == default && HasPriorityTag != hasTag;
        HasPriorityTag ^= isNews;
        return isNews;
    }

    /// <summary>Whether both bring a viewer the same picture, by different ports.</summary>
    public bool IsCopyOf(Source other) => Key.Ingress != other.Key.Ingress && !IsAwaited && !other.IsAwaited
        && (Key.Sender == other.Key.Sender || (IsOffer && other.IsOffer));

    /// <summary>Whether one of the records covers this sender, and the channel lets that host watch.</summary>
    public bool IsWantedBy(ReadOnlySpan<SourceRecord> records)
    {
        foreach (ref readonly var record in records)
        {
            if (IsAwaited ? Channel?.Awaits(Key.Sender, record, providers) == true
                : record.Covers(Key.Sender) && Channel?.Allows(record) == true)
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Whether more than a PIM router's mere presence calls for it.</summary>
    public bool IsAskedForBy(ReadOnlySpan<SourceRecord> records)
    {
        foreach (ref readonly var record in records)
        {
            if (record.Kind != RecordKind.Registering && (records.Length == 1 || IsWantedBy(new(in record))))
            {
                return true;
            }
        }

        return false;
    }
}
