using Espalier.Control.Bridging;
using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Unicast;

/// <summary>Finds the ports of the hosts that reservations name, by ARP, and follows those that move.</summary>
internal sealed class ArpResolver(Timers timers, Fabric fabric)
{
    /// <summary>The locally administered address that requests come from. No switch has a route to it.</summary>
    public static readonly MacAddress OwnMac = new(0x0245_5350_4C52);

    /// <summary>The unanswered requests after which a host is not where it was thought to be.</summary>
    private const int Tries = 3;

    private static readonly TimeSpan RetryInterval = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan RefreshInterval = TimeSpan.FromSeconds(5);

    private readonly Dictionary<IpAddress, Entry> entries = [];

    /// <summary>A host was found, has moved, is lost, or has failed to reply.</summary>
    public event Action? Changed;

    public Port? PortOf(IpAddress address) => entries[address].Port;

    /// <summary>Whether it is too soon to say that nobody has the address.</summary>
    public bool IsResolving(IpAddress address) => entries[address] is { Port: null, Unanswered: <= Tries };

    /// <summary>Looks for these addresses from now on, and for no others.</summary>
    public void Track(HashSet<IpAddress> addresses)
    {
        foreach (var unwanted in entries.Keys.Except(addresses).ToList())
        {
            entries.Remove(unwanted);
        }

        foreach (var address in addresses.Except(entries.Keys).ToList())
        {
            Poll(entries[address] = new Entry(address));
        }
    }

    /// <summary>Takes the switches' word for where a host is, if it has not answered yet.</summary>
    public void Assume(IpAddress address, Port port) => Locate(entries[address], PortOf(address) ?? port);

    public void OnRoleChanged(Port port)
    {
        foreach (var entry in entries.Values)
        {
            if (entry.Port == port)
            {
                Locate(entry, null);
            }
            else if (entry.Port is null && port.Role == PortRole.Host)
            {
                // The port's entries, which send the reply to the controller, have to be installed first.
                timers.After(TimeSpan.FromMilliseconds(20), () => SendRequest(entry, [port]));
            }
        }
    }

    public void OnHostLocated(Host host)
    {
        foreach (var entry in entries.Values.Where(entry => entry.Mac == host.Mac))
        {
            Locate(entry, host.Port);
        }
    }

    public void OnReply(Port port, in ArpPacket reply)
    {
        // While a host answers on its port, no other port can claim its address.
        if (port.Role == PortRole.Host && entries.TryGetValue(reply.SenderIp, out var entry)
            && (entry.Port is null || entry.Port == port || entry.Unanswered >= Tries))
        {
            entry.Mac = reply.SenderMac;
            Locate(entry, port);
        }
    }

    private static void SendRequest(Entry entry, IEnumerable<Port> ports)
    {
        var frame = ArpPacket.Probe(OwnMac, entry.Address).Write(new byte[EthernetFrame.MinimumSize]);
        foreach (var onSwitch in ports.Where(port => port.Role == PortRole.Host).GroupBy(port => port.Switch))
        {
            onSwitch.Key.Send([.. onSwitch.Select(port => port.Id.Value)], frame);
        }
    }

    private void Poll(Entry entry)
    {
        if (entries.GetValueOrDefault(entry.Address) != entry)
        {
            return;
        }

        if (++entry.Unanswered == Tries + 1)
        {
            Changed?.Invoke();
        }

        SendRequest(entry, entry is { Port: { } port, Unanswered: < Tries } ? [port] : fabric.Ports);
        timers.After(IsResolving(entry.Address) ? RetryInterval : RefreshInterval, () => Poll(entry));
    }

    private void Locate(Entry entry, Port? port)
    {
        entry.Unanswered = port is null ? Tries + 1 : 0;
        if (entry.Port != port)
        {
            entry.Port = port;
            Changed?.Invoke();
        }
    }

    private sealed class Entry(IpAddress address)
    {
        public IpAddress Address => address;

        public Port? Port { get; set; }

        public MacAddress? Mac { get; set; }

        public int Unanswered { get; set; }
    }
}
