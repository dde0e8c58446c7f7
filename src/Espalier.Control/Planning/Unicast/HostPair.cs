using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Control.Planning.Unicast;

/// <summary>The hosts that a reservation names.</summary>
/// <param name="Vlan">Null for whichever has both.</param>
internal readonly record struct HostPair(IpAddress Source, IpAddress Destination, VlanId? Vlan)
{
    public static HostPair Of(ReservationSetting setting) =>
        new(setting.Source, setting.Destination, setting.Vlan is { } id ? new VlanId(id) : null);

    public IpAddress Other(IpAddress than) => than == Source ? Destination : Source;
}

/// <summary>Where a reservation's hosts were found, and how their ports tagged frames at the time.</summary>
internal readonly record struct Endpoints(Port From, Port To, VlanId Vlan)
{
    public bool IsFromAccessPort { get; } = From.Vlans.Access == Vlan;

    public bool IsToAccessPort { get; } = To.Vlans.Access == Vlan;

    /// <summary>
    /// What links carry for each bit that the first switch's meter counts. The tag of an access port is added after the
    /// meter, and is a fifteenth of the shortest frame.
    /// </summary>
    public double Growth => IsFromAccessPort ? 16.0 / 15 : 1;
}
