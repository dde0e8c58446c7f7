using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Queries;

/// <summary>Finds the last packet of a host that was discarded, and puts it into words.</summary>
internal sealed class DiscardQuery(Timers timers, Fabric fabric, DiscardLog discards)
{
    /// <param name="host">An IP or Ethernet address, or a port. Of several, faults go before what is routine.</param>
    public Discard? LastFrom(string host)
    {
        var isAddress = IpAddress.TryParse(host, out var address);
        var ports = LinkSettings.PortsNamed(host, fabric.Switches).ToList();
        bool IsHosts(Station from) => isAddress
            ? from.Address == address
            : ports.Contains(from.Port) || host.Equals(from.Mac.ToString(), StringComparison.OrdinalIgnoreCase);
        return fabric.Ports.SelectMany(discards.LatestAt)
            .Where(each => IsHosts(each.From))
            .OrderBy(each => (!each.Cause.IsRoutine(), each.At))
            .Cast<Discard?>()
            .LastOrDefault();
    }

    public string Describe(Discard discard)
    {
        var (from, cause, group, at) = discard;
        var sender = from.Address == IpAddress.Any ? $"{from.Mac}" : $"{from.Address}";
        return $"The last packet discarded from {sender} at {from.Port}{(group is null ? "" : $", for {group},")} came "
            + $"{(long)(timers.Now - at).TotalSeconds} s ago: {cause.InWords()} ({cause.Code()}).";
    }
}
