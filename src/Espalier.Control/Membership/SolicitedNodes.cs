using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Membership;

/// <summary>
/// Tells which host an IPv6 address belongs to, for <c>why</c>. A host reports from its link-local address, whatever
/// others it has. But for each it joins a solicited-node group, which has that address's last 24 bits.
/// </summary>
internal sealed class SolicitedNodes
{
    private const int MostPerPort = 64;

    private static readonly IpPrefix Groups = IpPrefix.Around(IpAddress.Parse("ff02::1:ff00:0"), 104);

    /// <summary>By port, the oldest first.</summary>
    private readonly IdTable<List<(uint Suffix, MacAddress Mac)>?> ports = new();

    public void OnReported(in Station from, IpAddress group)
    {
        if (Groups.Contains(group))
        {
            var known = ports[from.Port.Index] ??= [];
            if (!known.Remove((SuffixOf(group), from.Mac)) && known.Count == MostPerPort)
            {
                known.RemoveAt(0);
            }

            known.Add((SuffixOf(group), from.Mac));
        }
    }

    public bool MayHave(Port port, MacAddress mac, IpAddress address) =>
        !address.IsV4 && ports[port.Index]?.Contains((SuffixOf(address), mac)) == true;

    private static uint SuffixOf(IpAddress address) => (uint)address.V6 & 0xFF_FFFF;
}
