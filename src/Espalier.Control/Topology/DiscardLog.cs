using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Topology;

/// <summary>Who sent a packet, as far as its headers say.</summary>
/// <param name="Address">The default if it has none.</param>
internal readonly record struct Station(Port Port, MacAddress Mac, IpAddress Address = default, VlanId Vlan = default);

/// <summary>A packet that was read and not acted on.</summary>
/// <param name="Group">The group that it was about, if that could be read.</param>
internal readonly record struct Discard(Station From, DiscardCause Cause, IpAddress? Group, TimeSpan At);

/// <summary>Counts discarded packets by cause, and keeps the last one of each host.</summary>
internal sealed class DiscardLog(Timers timers)
{
    /// <summary>A host can make up addresses, so each port keeps only those that were heard last.</summary>
    private const int HostsPerPort = 32;

    private readonly long[] counts = new long[Enum.GetValues<DiscardCause>().Length];

    /// <summary>By port, the oldest first.</summary>
    private readonly IdTable<List<Discard>?> latest = new();

    public long CountOf(DiscardCause cause) => counts[(int)cause];

    public IReadOnlyList<Discard> LatestAt(Port port) => latest[port.Index] ?? [];

    /// <summary>Counts a packet whose sender is not known.</summary>
    public void Count(DiscardCause cause) => counts[(int)cause]++;

    /// <summary>Counts a packet and keeps it, unless it is routine and would hide a fault of the same host.</summary>
    public void Add(in Station from, DiscardCause cause, IpAddress? group = null)
    {
        Count(cause);
        var kept = latest[from.Port.Index] ??= [];
        var index = kept.Count - 1;
        while (index >= 0 && kept[index].From.Mac != from.Mac)
        {
            index--;
        }

        if (index >= 0 || kept.Count == HostsPerPort)
        {
            var replaced = Math.Max(index, 0);
            if (cause.IsRoutine() && !kept[replaced].Cause.IsRoutine())
            {
                return;
            }

            kept.RemoveAt(replaced);
        }

        kept.Add(new Discard(from, cause, group, timers.Now));
    }
}
