using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Membership;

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

/// <summary>
/// What lies behind one host port, on one <see cref="Lan"/>. Reports and queries never cross a switch, so each segment
/// has its own members, querier and routers.
/// </summary>
/// <param name="index">Its dense id, which another segment may get once this one is closed.</param>
internal sealed class Segment(int index, Port port, Lan lan)
{
    public int Index => index;

    public Port Port => port;

    public Switch Switch => port.Switch;

    public Lan Lan => lan;

    /// <summary>The tag that its frames have on the port.</summary>
    public VlanId Tag { get; } = port.Vlans.TagOf(lan.Vlan);

    public bool IsOpen { get; set; } = true;

    /// <summary>When a station last showed itself there.</summary>
    public TimeSpan HeardAt { get; set; }

    public void Send(ReadOnlySpan<byte> frame)
    {
        if (IsOpen)
        {
            port.Send(frame, lan.Vlan);
        }
    }

    public override string ToString() => $"{port}{lan.Vlan.Suffix}";
}
