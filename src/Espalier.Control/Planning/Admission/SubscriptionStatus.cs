using Espalier.Control.Lineup;
using Espalier.Control.Membership;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;

namespace Espalier.Control.Planning.Admission;

/// <summary>
/// Counts and announces whether each subscription is served, and if not, why. It looks once a step, after admission,
/// so a viewer who is cut off and served again within the step causes no event.
/// </summary>
internal sealed class SubscriptionStatus(
    EventReporter events, ChannelTable channels, StreamTable streams)
{
    private readonly IdTable<Row> rows = new();
    private readonly IdTable<int> servedByGroup = new();
    private readonly List<Subscription> dirty = [];
    private readonly Dictionary<Subscription, string> displacers = [];
    private readonly long[] joins = new long[Enum.GetValues<Reason>().Length];

    /// <summary>A subscription to a group, or one of its interfaces, has changed in this step.</summary>
    public event Action<Group>? Changed;

    /// <summary>How many joins have had this answer; <see cref="Reason.None"/> counts those admitted.</summary>
    public long JoinsAnswered(Reason reason) => joins[(int)reason];

    public int ServedViewersOf(Group group) => servedByGroup[group.Index];

    /// <summary>The last answer given; null before the first.</summary>
    public Reason? LastAnswerTo(Subscription subscription) => rows[subscription.Index].Answer;

    /// <summary>The channel among whose viewers, served or waiting, a subscription is counted.</summary>
    public Channel? ChannelOf(Subscription subscription) => rows[subscription.Index].Channel;

    /// <summary>Who took a displaced subscription's room, if that is known.</summary>
    public string? DisplacerOf(Subscription subscription) => displacers.GetValueOrDefault(subscription);

    public void NoteDisplacer(Subscription subscription, string displacer) => displacers[subscription] = displacer;

    public void MarkDirty(Subscription subscription)
    {
        ref var row = ref rows[subscription.Index];
        if (!row.IsDirty)
        {
            row.IsDirty = true;
            dirty.Add(subscription);
        }
    }

    /// <summary>What keeps some of a port's records from being served, and the interface concerned, if any.</summary>
    /// <returns>No reason while the agents have yet to answer.</returns>
    public (Reason? Reason, OutgoingInterface? Interface) Evaluate(
        Subscription subscription, ReadOnlySpan<SourceRecord> records, bool recovering)
    {
        OutgoingInterface? best = null;
        foreach (var stream in streams.Of(subscription.Group))
        {
            if (stream.InterfaceOf(subscription) is { } oif && stream.Source.IsWantedBy(records)
                && (best is null || Rank(oif) < Rank(best)))
            {
                best = oif;
            }
        }

        var reason = best?.State switch
        {
            InterfaceState.Served => best.Stream.IsAwaited ? Reason.NoSender : Reason.None,
            InterfaceState.Waiting => best.Reason,
            null => LineUpRefusal(subscription.Group, records) ?? (recovering ? Reason.Recovering : Reason.NoSender),
            _ => recovering ? Reason.Recovering : (Reason?)null,
        };
        return (reason, best);
    }

    /// <summary>Announces what has changed, and forgets the subscriptions that have ended.</summary>
    public void Update(bool recovering)
    {
        foreach (var subscription in dirty)
        {
            rows[subscription.Index].IsDirty = false;
            Changed?.Invoke(subscription.Group);
            if (subscription.Records.Length == 0)
            {
                Remove(subscription);
            }
            else if (Evaluate(subscription, subscription.Records, recovering) is ({ } reason, var oif))
            {
                Record(subscription, reason, oif?.Stream.Channel ?? subscription.Group.Channels.FirstOrDefault());
            }
        }

        dirty.Clear();
    }

    private static int Rank(OutgoingInterface oif) => oif.State switch
    {
        InterfaceState.Served when oif.Stream.IsAwaited => 5,
        InterfaceState.Served =>
            oif.Stream.Profile.Trickle is not null ? 2 : oif.Stream.Source.Cadence.IsSilent ? 1 : 0,
        InterfaceState.Waiting => 4,
        _ => 3,
    };

    private static bool IsViewer(Subscription subscription, in Row row) =>
        !subscription.Port.IsAnchor && row.Channel?.IsService != true;

    /// <summary>Why the line-up would refuse these records whoever sent; null if it would not.</summary>
    private static Reason? LineUpRefusal(Group group, ReadOnlySpan<SourceRecord> records)
    {
        var reason = Reason.NotInLineup;
        foreach (ref readonly var record in records)
        {
            foreach (var channel in group.Channels)
            {
                if (channel.Setting?.Source is not { } source || record.IsForAnySource || record.Source == source)
                {
                    if (channel.Allows(record))
                    {
                        return null;
                    }

                    reason = Reason.NotAllowed;
                }
            }
        }

        return reason;
    }

    private void Count(Subscription subscription, in Row row, int change)
    {
        if (IsViewer(subscription, row) && row.Channel is { } channel)
        {
            var served = row.Answer == Reason.None ? change : 0;
            servedByGroup[subscription.Group.Index] += served;
            channel.Viewers += served;
            channel.Waiting += change - served;
        }
    }

    private void Record(Subscription subscription, Reason reason, Channel? channel)
    {
        ref var row = ref rows[subscription.Index];
        var (isNews, isJoin) = (row.Answer != reason, row.Answer is null);
        if (reason != Reason.Displaced)
        {
            displacers.Remove(subscription);
        }

        Count(subscription, row, -1);
        (row.Answer, row.Channel) = (reason, channel);
        Count(subscription, row, +1);
        if (isNews && IsViewer(subscription, row))
        {
            joins[(int)reason]++;
            var kind = reason == Reason.None ? EventKind.ViewerAdmitted : EventKind.ViewerWaiting;
            Announce(kind, subscription, row, isJoin);
        }

        if (isNews && channel is null)
        {
            channels.WarnOfUnlisted(subscription.Group.Key);
        }
    }

    private void Remove(Subscription subscription)
    {
        var row = rows[subscription.Index];
        rows[subscription.Index] = default;
        displacers.Remove(subscription);
        Count(subscription, row, -1);
        if (row.Answer is not null && IsViewer(subscription, row))
        {
            Announce(EventKind.ViewerLeft, subscription, row, isJoin: false);
        }
    }

    private void Announce(EventKind kind, Subscription subscription, in Row row, bool isJoin) => events.Report(
        new EngineEvent(kind, subscription.Port.Switch.Name, null)
        {
            Detail = DisplacerOf(subscription) is { } by ? $"{Reason.Displaced.InWords()}, {by}" : null,
            Host = subscription.Records is [{ HasStation: true } first, ..] ? (first.Host, first.Mac.Value) : null,
            IsJoin = isJoin,
            GroupVlan = subscription.Group.Key.Vlan.Value,
            Port = subscription.Port.Id,
            PortName = subscription.Port.Name,
            Group = subscription.Group.Address,
            Vlan = subscription.Segment.Lan.Vlan.Value,
            Channel = row.Channel?.Name,
            Reason = row.Answer ?? Reason.None,
        });

    private record struct Row(Channel? Channel, Reason? Answer, bool IsDirty);
}
