using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;

namespace Espalier.Control.Bridging;

/// <summary>
/// Looks for a host that is sent to and has never spoken, as where ARP entries are static. Its answer makes it known,
/// and the frames that could not be flooded meanwhile are delivered then.
/// </summary>
internal sealed class HostSearches(Timers timers, Fabric fabric, HostTable hosts)
{
    private const int SearchesPerSecond = 20;
    private const int Tries = 3;
    private const int MostHeldBytes = 256_000;

    private static readonly TimeSpan RetryInterval = TimeSpan.FromMilliseconds(300);

    private readonly Dictionary<HostKey, Search> searches = [];

    /// <summary>By the port that the frames come from.</summary>
    private readonly IdTable<TokenBucket> starts = new();

    /// <summary>Asks for a frame's destination, unless that is under way.</summary>
    public void LookFor(Port from, VlanId vlan, in EthernetFrame frame)
    {
        var key = new HostKey(frame.Destination, vlan);
        if (searches.ContainsKey(key) || !IpPacket.TryRead(frame, out var packet) || packet.Destination.IsMulticast
            || !starts[from.Index].TryTake(timers.Now, SearchesPerSecond))
        {
            return;
        }

        var (search, address, tries) = (searches[key] = new Search(), packet.Destination, 0);
        bool Ask()
        {
            if (hosts.Find(key.Mac, vlan) is null && tries++ < Tries)
            {
                AddressProbes.Send(address, fabric.Ports.Select(port => (port, vlan)));
                return true;
            }

            return searches.GetValueOrDefault(key) == search && !searches.Remove(key);
        }

        Ask();
        timers.Every(RetryInterval, Ask);
    }

    public void Hold(Port from, HostKey to, ReadOnlySpan<byte> frame)
    {
        if (searches.GetValueOrDefault(to) is { } search && search.Bytes + frame.Length <= MostHeldBytes)
        {
            search.Frames.Add((from, frame.ToArray()));
            search.Bytes += frame.Length;
        }
    }

    /// <summary>Ends the search for a host that has been found, and gives up its frames.</summary>
    public List<(Port From, byte[] Frame)> Take(Host host) =>
        searches.Remove(host.Key, out var search) ? search.Frames : [];

    private sealed class Search
    {
        public List<(Port From, byte[] Frame)> Frames { get; } = [];

        public int Bytes { get; set; }
    }
}
