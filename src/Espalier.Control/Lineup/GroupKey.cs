using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Lineup;

/// <summary>Names a multicast group. The same address on two VLANs is two groups.</summary>
internal readonly record struct GroupKey(IpAddress Address, VlanId Vlan = default)
{
    public Lan Lan => new(Vlan, !Address.IsV4);

    public override string ToString() => $"{Address}{Vlan.Suffix}";
}

/// <summary>One address family on one VLAN. IGMP and MLD run on each apart.</summary>
internal readonly record struct Lan(VlanId Vlan, bool IsV6)
{
    private static readonly IpAddress AllSystemsV4 = IpAddress.Parse("224.0.0.1");
    private static readonly IpAddress AllSystemsV6 = IpAddress.Parse("ff02::1");
    private static readonly IpAddress HighestV4 = IpAddress.Parse("240.0.0.1");
    private static readonly IpAddress HighestV6 = IpAddress.Parse("fe80::ffff:ffff:ffff:ffff");

    public IpAddress AllSystems => IsV6 ? AllSystemsV6 : AllSystemsV4;

    /// <summary>A source for queries that is higher than any router's address, so that it wins no election.</summary>
    public IpAddress LosingAddress => IsV6 ? HighestV6 : HighestV4;
}
