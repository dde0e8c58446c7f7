using Espalier.Control.Lineup;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;

namespace Espalier.Control.Membership;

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
