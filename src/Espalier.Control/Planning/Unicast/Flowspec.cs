using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Control.Planning.Unicast;

/// <summary>The traffic that a reservation covers.</summary>
/// <param name="Vlan">Null until the hosts have been found, if the reservation names none.</param>
internal readonly record struct Flowspec(
    IpAddress Source, IpAddress Destination, Transport? Protocol, ushort? Port, VlanId? Vlan)
{
    /// <summary>The protocols whose source ports split it into shares.</summary>
    public Transport[] SplitProtocols => Protocol is { } only ? [only] : [Transport.Tcp, Transport.Udp];

    public static Flowspec Of(ReservationSetting setting) =>
        new(setting.Source, setting.Destination, setting.Protocol, setting.Port, HostPair.Of(setting).Vlan);

    public Flowspec On(VlanId vlan) => this with { Vlan = vlan };
}
