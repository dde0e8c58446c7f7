using Espalier.Control.Primitives;
using Espalier.Settings;

namespace Espalier.Control.Topology;

/// <summary>
/// The VLANs that a host port carries, and how its frames are tagged. Between switches a frame always has its VLAN's
/// tag. The untagged network counts as VLAN 0.
/// </summary>
/// <param name="Access">On an access port, the VLAN of its untagged frames. It takes no others.</param>
/// <param name="Allowed">The only tags that it takes; null for all.</param>
internal sealed record PortVlans(VlanId? Access, ImmutableSortedSet<ushort>? Allowed)
{
    public static readonly PortVlans All = new(null, null);

    /// <summary>Those that the configuration names.</summary>
    public IEnumerable<VlanId> Named => Access is { } only ? [only] : Allowed?.Select(id => new VlanId(id)) ?? [];

    public static PortVlans Of(LinkSetting? setting) => setting?.Vlan is { } access ? new(new VlanId(access), null)
        : setting?.Vlans is { } allowed ? new(null, [.. allowed])
        : All;

    public bool Carries(VlanId vlan) => Access is { } only ? vlan == only : Allowed?.Contains(vlan.Value) != false;

    /// <summary>The VLAN of a frame that comes in with a tag; null if it is not taken.</summary>
    public VlanId? VlanOf(VlanId tag) =>
        Access is not null ? (tag == default ? Access : null) : Carries(tag) ? tag : null;

    /// <summary>The tag with which a VLAN's frames leave.</summary>
    public VlanId TagOf(VlanId vlan) => Access is null ? vlan : default;

    public bool Equals(PortVlans? other) => other is not null && Access == other.Access
        && (Allowed is null ? other.Allowed is null : other.Allowed?.SetEquals(Allowed) == true);

    public override int GetHashCode() => HashCode.Combine(Access, Allowed?.Count);
}
