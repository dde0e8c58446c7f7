using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;

namespace Espalier.Control.Bridging;

/// <summary>
/// Delivers the unicast frames that a switch had no route for. A route is made when a frame first needs it, and that
/// frame is delivered from here: so it arrives once, whichever switch installs the route first.
/// </summary>
internal sealed class UnicastRelay(Timers timers, Fabric fabric, HostTable hosts, GuardedPorts guarded)
{
    /// <summary>
    /// Bytes a second from one port, for hosts that nobody knows, that are copied to every host port of their VLAN.
    /// </summary>
    private const int FloodBytesPerSecond = 16_000;

    private readonly IdTable<TokenBucket> floods = new();
    private readonly HostSearches searches = new(timers, fabric, hosts);

    public void OnHostLocated(Host host)
    {
        foreach (var (from, bytes) in searches.Take(host))
        {
            EthernetFrame.TryRead(bytes, out var frame);
            Relay(from, host.Vlan, frame, bytes);
        }
    }

    public void Relay(Port from, VlanId vlan, in EthernetFrame frame, ReadOnlySpan<byte> bytes)
    {
        var source = hosts.Find(frame.Source, vlan);
        var origin = from.Role == PortRole.Host ? from : source?.Port;
        var hasTwoTags = frame.EtherType is EthernetFrame.VlanTag or EthernetFrame.ServiceTag;
        bool MayLeaveBy(Port port) =>
            port != origin && port.Vlans.Carries(vlan) && (!hasTwoTags || port.Vlans == PortVlans.All);

        if (hosts.Find(frame.Destination, vlan) is { } destination)
        {
            hosts.Route(destination, from.Switch);
            if (source is not null)
            {
                hosts.Route(source, destination.Port.Switch);
            }

            if (MayLeaveBy(destination.Port) && destination.Routed.Contains(from.Switch))
            {
                destination.Port.Send(bytes, vlan);
            }

            return;
        }

        searches.LookFor(from, vlan, frame);
        if (floods[from.Index].TryTake(timers.Now, FloodBytesPerSecond, bytes.Length))
        {
            var length = bytes.Length;
            var copies =
                from port in fabric.Switches.SelectMany(each => each.HostPorts)
                where MayLeaveBy(port) && guarded.TryRelay(port, length)
                select (port, vlan);
            Port.SendToAll(copies, bytes);
        }
        else
        {
            searches.Hold(from, new HostKey(frame.Destination, vlan), bytes);
        }
    }
}
