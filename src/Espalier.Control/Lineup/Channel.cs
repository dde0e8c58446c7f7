using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Control.Lineup;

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

    /// <summary>It is for discovery or clocks. Its members are no viewers, and it is never off air.</summary>
    public bool IsService { get; set; }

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
}
