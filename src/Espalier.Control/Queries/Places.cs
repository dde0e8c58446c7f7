using System.Net.NetworkInformation;
using Espalier.Control.Membership;
using Espalier.Control.Packets;
using Espalier.Control.Topology;
using Espalier.Control.Views;
using Espalier.Core;

namespace Espalier.Control.Queries;

/// <summary>Finds the port that a user means.</summary>
internal sealed class Places(Fabric fabric, GroupTable groups, SolicitedNodes addresses)
{
    /// <summary>The port of that name, up or down, or else that of a host with that address and a membership.</summary>
    public IEnumerable<PortView?> Find(string text)
    {
        var isAddress = IpAddress.TryParse(text, out var ip);
        var mac = PhysicalAddress.TryParse(text, out var parsed) && parsed.GetAddressBytes() is { Length: 6 } bytes
            ? MacAddress.Read(bytes)
            : (MacAddress?)null;
        bool HasHost(Port port) => groups.SubscriptionsOf(port).SelectMany(each => each.Records.ToArray()).Any(each =>
            each.HasStation && (isAddress ? each.Host == ip || addresses.MayHave(port, each.Mac, ip) : each.Mac == mac));

        var ports = isAddress || mac is not null
            ? fabric.Ports.ToList().Select(port => HasHost(port) ? port : null)
            : LinkSettings.PortsNamed(text, fabric.Switches).ToList();
        return ports.Select(port => port is null ? null : new PortView(port.Switch.Name, port.Id));
    }
}
