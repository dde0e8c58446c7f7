using Espalier.Control.Membership;
using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Control.Multicast.Streams;

/// <summary>What a tree is built to. When any of it changes, the tree is admitted again.</summary>
/// <param name="Rate">What is reserved and allowed, headroom included.</param>
internal readonly record struct QosRequirement(
    Rate Rate, TimeSpan Burst, DelayBound Bound, MulticastAlgorithm Algorithm);

/// <summary>
/// An entry of the line-up; or one group, if it is a service group or there is no line-up. It outlives changes to its
/// setting.
/// </summary>
internal sealed class Channel(IpPrefix group, string name, QosRequirement requirement)
{
    public IpPrefix Group => group;

    public string Name { get; set; } = name;

    public QosRequirement Requirement { get; set; } = requirement;

    /// <summary>Null unless it is an entry of the line-up.</summary>
    public ChannelSetting? Setting { get; set; }

    /// <summary>What each sender may send, headroom included, if it is a service group.</summary>
    public Rate? ServiceRate { get; set; }

    /// <summary>The VLAN that it is sent on; null for any, each apart.</summary>
    public VlanId? Vlan => Setting is null ? null : VlanOf(Setting);

    /// <summary>The channel that it is kept apart from, whichever of the two names the other.</summary>
    public Channel? Partner { get; set; }

    /// <summary>The least priority of any channel of the line-up that reserves.</summary>
    public int LowestPriority { get; set; }

    public int Viewers { get; set; }

    public int Waiting { get; set; }

    public long Bytes { get; set; }

    public long DroppedBytes { get; set; }

    public static VlanId? VlanOf(ChannelSetting setting) => setting.SentOn is { } id ? new VlanId(id) : null;

    /// <summary>Whether the viewers of a VLAN may watch it on another.</summary>
    public bool Lends(VlanId viewers) => Setting?.ViewerVlans?.Contains(viewers.Value) == true;

    /// <summary>Whether this entry serves a record. Its list of viewers binds hosts, and not the operator.</summary>
    public bool Allows(in SourceRecord record)
    {
        if (record.IsMapped && Setting?.Source is null)
        {
            return false;
        }

        if (!record.HasStation || Setting is not { Viewers: { IsEmpty: false } allowed })
        {
            return true;
        }

        foreach (var prefix in allowed)
        {
            if (prefix.Contains(record.Host))
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Whether a record calls for a stream of this entry that nobody sends yet.</summary>
    /// <param name="source"><see cref="IpAddress.Any"/> if the sender is not known.</param>
    /// <param name="providers">The senders that the group has, any of which will do for a viewer of any source.</param>
    public bool Awaits(IpAddress source, SourceRecord record, IpAddress[] providers) =>
        record.Kind != RecordKind.Registering && Allows(record) && (record.IsForAnySource
            ? source == (Setting?.Source ?? IpAddress.Any) && record.Covers(source) && !providers.Any(record.Covers)
            : source == record.Source);
}
