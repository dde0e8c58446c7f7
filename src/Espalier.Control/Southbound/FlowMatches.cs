using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Southbound;

/// <summary>Puts addresses of either family, and VLANs, into matches, and reads them back.</summary>
internal static class FlowMatches
{
    /// <summary>The untagged network includes frames with a priority tag, whose id is 0.</summary>
    public static Match On(this in Match match, VlanId vlan) => vlan == default
        ? match with { VlanId = 0, VlanIdMask = 0xFFF }
        : match with { VlanId = (ushort)(Match.VlanPresent | vlan.Value) };

    /// <summary>
    /// The matches for the frames of a VLAN that come in by a port, each with the change that gives them its tag.
    /// </summary>
    /// <param name="isAccess">They come with no tag, or with a priority tag.</param>
    public static (Match Match, VlanAction Tagging)[] Entering(this in Match match, VlanId vlan, bool isAccess) =>
        isAccess
        ?
        [
            (match with { VlanId = 0 }, new VlanAction(VlanOperation.Push, vlan.Value)),
            (match with { VlanId = Match.VlanPresent }, new VlanAction(VlanOperation.Set, vlan.Value)),
        ]
        : [(match.On(vlan), default)];

    /// <summary>The VLAN of the frames that a flow forwards.</summary>
    public static VlanId Vlan(this in FlowEntry flow) => new(
        flow.Instructions.Vlan.Id > 0 ? flow.Instructions.Vlan.Id : (ushort)((flow.Match.VlanId ?? 0) & 0xFFF));

    /// <param name="source">Null for any.</param>
    public static Match Between(this in Match match, IpAddress? source, IpAddress destination) => destination.IsV4
        ? match with { EthType = EthernetFrame.Ipv4, Ipv4Src = source?.V4, Ipv4Dst = destination.V4 }
        : match with { EthType = EthernetFrame.Ipv6, Ipv6Src = source?.V6, Ipv6Dst = destination.V6 };

    /// <summary>Adds a flow for each of several matches, such as one for each family.</summary>
    public static void Add(
        this Entries entries,
        byte table,
        ushort priority,
        ImmutableArray<Match> matches,
        Instructions instructions,
        PortId? inPort = null)
    {
        foreach (var match in matches)
        {
            entries.Add(new FlowEntry(table, priority, match with { InPort = inPort?.Value }, instructions));
        }
    }
}
