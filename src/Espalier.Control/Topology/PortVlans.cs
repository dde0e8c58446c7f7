using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Settings;

namespace Espalier.Control.Topology;

/// <summary>
/// The VLANs that a host port carries, and how its frames are tagged. Between switches a frame always has its VLAN's
/// tag. The untagged network counts as VLAN 0.
/// </summary>
/// <param name="Access">The VLAN of its untagged frames, on an access port or a trunk with a native VLAN.</param>
/// <param name="Allowed">The only tags that it takes. Null is for none on an access port, and else for all.</param>
internal sealed record PortVlans(VlanId? Access, ImmutableSortedSet<ushort>? Allowed)
{
    public static readonly PortVlans All = new(null, null);

    /// <summary>Those that its settings name.</summary>
    public IEnumerable<VlanId> Named => Access is { } native ? Tagged.Prepend(native) : Tagged;

    /// <summary>Those of them whose frames come and go as they are between switches.</summary>
    public IEnumerable<VlanId> Tagged => Allowed?.Select(id => new VlanId(id)) ?? [];

    public static PortVlans? Of(LinkSetting? setting) => setting?.Vlan is { } access ? new(new VlanId(access), null)
        : setting?.Vlans is { } allowed ? new(null, [.. allowed])
        : null;

    public static PortVlans Of(BridgePortVlans found) => found.Native is { } native
        ? new(new VlanId(native), found.Trunks.Except([native, default]).ToList() is [_, ..] rest ? [.. rest] : null)
        : new(null, [.. found.Trunks]);

    public bool Carries(VlanId vlan) => vlan == Access || (Allowed?.Contains(vlan.Value) ?? Access is null);

    /// <summary>The VLAN of a frame that comes in with a tag; null if it is not taken.</summary>
    public VlanId? VlanOf(VlanId tag) =>
        tag == default && Access is not null ? Access : tag != Access && Carries(tag) ? tag : null;

    /// <summary>The tag with which a VLAN's frames leave.</summary>
    public VlanId TagOf(VlanId vlan) => Access is null || Allowed?.Contains(vlan.Value) == true ? vlan : default;

    public bool Equals(PortVlans? other) => other is not null && Access == other.Access
        && (Allowed is null ? other.Allowed is null : other.Allowed?.SetEquals(Allowed) == true);

    public override int GetHashCode() => HashCode.Combine(Access, Allowed?.Count);
}
