using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>Finds the ports of the hosts that reservations name, by ARP, and follows those that move.</summary>
internal sealed class AddressBook
{
    /// <summary>The locally administered address that questions come from. No switch has a route to it.</summary>
    public static readonly MacAddress Asker = new(0x0245_5350_4C52);

    /// <summary>The unanswered questions after which a host is not where it was thought to be.</summary>
    private const int Tries = 3;

    private static readonly TimeSpan Eagerly = TimeSpan.FromMilliseconds(500);
    private static readonly TimeSpan Patiently = TimeSpan.FromSeconds(5);

    private readonly Context context;
    private readonly Fabric fabric;
    private readonly Dictionary<IpAddress, Entry> entries = [];

    public AddressBook(Context context, Fabric fabric, HostTable hosts)
    {
        (this.context, this.fabric) = (context, fabric);
        fabric.RoleChanged += (port, _) =>
        {
            foreach (var entry in entries.Values)
            {
                if (entry.Port == port)
                {
                    Place(entry, null);
                }
                else if (entry.Port is null && port.Role == PortRole.Host)
                {
                    // The port's entries, which pass the answer up, are written in this step.
                    context.After(TimeSpan.FromMilliseconds(20), () => Ask(entry, [port]));
                }
            }
        };
        hosts.Placed += host =>
        {
            foreach (var entry in entries.Values.Where(entry => entry.Mac == host.Mac))
            {
                Place(entry, host.Port);
            }
        };
    }

    /// <summary>A host was found, has moved, is lost, or has failed to answer.</summary>
    public event Action? Changed;

    public Port? PortOf(IpAddress address) => entries[address].Port;

    /// <summary>Whether it is too soon to say that nobody has the address.</summary>
    public bool IsSought(IpAddress address) => entries[address] is { Port: null, Unanswered: <= Tries };

    /// <summary>Looks for these addresses from now on, and for no others.</summary>
    public void Follow(HashSet<IpAddress> addresses)
    {
        foreach (var unwanted in entries.Keys.Except(addresses).ToList())
        {
            entries.Remove(unwanted);
        }

        foreach (var address in addresses.Except(entries.Keys).ToList())
        {
            KeepAsking(entries[address] = new Entry(address));
        }
    }

    /// <summary>Takes the switches' word for where a host is, if it has not answered yet.</summary>
    public void Assume(IpAddress address, Port port) => Place(entries[address], PortOf(address) ?? port);

    public void OnAnswer(Port port, in ArpPacket answer)
    {
        // While a host answers on its port, nobody elsewhere can draw its reservations away.
        if (port.Role == PortRole.Host && entries.TryGetValue(answer.SenderIp, out var entry)
            && (entry.Port is null || entry.Port == port || entry.Unanswered >= Tries))
        {
            entry.Mac = answer.SenderMac;
            Place(entry, port);
        }
    }

    private static void Ask(Entry entry, IEnumerable<Port> ports)
    {
        var frame = ArpPacket.Probe(Asker, entry.Address).Write(new byte[EthernetFrame.MinimumSize]);
        foreach (var onSwitch in ports.Where(port => port.Role == PortRole.Host).GroupBy(port => port.Switch))
        {
            onSwitch.Key.Wire.SendPacket([.. onSwitch.Select(port => port.Id.Value)], frame);
        }
    }

    private void KeepAsking(Entry entry)
    {
        if (entries.GetValueOrDefault(entry.Address) != entry)
        {
            return;
        }

        if (++entry.Unanswered == Tries + 1)
        {
            Changed?.Invoke();
        }

        Ask(entry, entry is { Port: { } port, Unanswered: < Tries } ? [port] : fabric.Ports);
        context.After(IsSought(entry.Address) ? Eagerly : Patiently, () => KeepAsking(entry));
    }

    private void Place(Entry entry, Port? port)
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
