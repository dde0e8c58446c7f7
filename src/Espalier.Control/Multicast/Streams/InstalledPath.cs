using Espalier.OpenFlow;

namespace Espalier.Control.Multicast.Streams;

/// <summary>Follows a stream upstream by the rules as they are written, which can lag behind its tree.</summary>
internal static class InstalledPath
{
    /// <summary>Whether the rules still bring the stream to a switch, over links that work.</summary>
    public static bool IsFed(this ForwardingEntry entry) => entry.Head() is { } head
        && (head.Desired.Template is IngressRule || head.Stream.IsTunnelWritten);

    /// <summary>Whether the stream comes to a switch by way of the controller.</summary>
    public static bool IsFedByTunnel(this ForwardingEntry entry) =>
        entry.Head() is { Desired.Template: not IngressRule, Stream.IsTunnelWritten: true };

    /// <summary>The entry that copies the stream to this one, if any does.</summary>
    public static ForwardingEntry? Upstream(this ForwardingEntry entry) =>
        entry.Desired.Template is not (null or IngressRule)
        && entry.Switch.Ports.GetValueOrDefault(entry.Desired.InPort.Value) is { Link: { IsUp: true } link } port
        && link.Opposite(port) is var far
        && entry.Stream.EntryAt(far.Switch.Node) is { } above && above.Desired.Outputs.Contains(far.Id.Value)
            ? above
            : null;

    /// <summary>The first switch or the tunnel's end; null if the way up is broken, or runs in a circle.</summary>
    private static ForwardingEntry? Head(this ForwardingEntry from)
    {
        var entry = from;
        for (var hopsLeft = from.Stream.Tree.Network.Topology.NodeCount; hopsLeft > 0 && entry is not null; hopsLeft--)
        {
            if (entry.Desired.Template is IngressRule || entry.Desired.InPort.Value == PortNumber.Controller)
            {
                return entry;
            }

            entry = entry.Upstream();
        }

        return null;
    }
}
