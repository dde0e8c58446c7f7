using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Tests;

/// <summary>Checks each value that the engine keeps only to save a look-up against what it was copied from.</summary>
internal static class CopyChecks
{
    /// <summary>These hold after every step, whatever is under way.</summary>
    public static IEnumerable<string> Faults(Rig rig) => rig.Engine.Streams.All
        .SelectMany(stream => rig.Engine.Network.Topology.Nodes.SelectMany(node => EntryFaults(stream, node)))
        .Concat(LedgerFaults(rig.Engine.Network));

    /// <summary>This holds once the switches have been sent everything, and audited.</summary>
    public static IEnumerable<string> EntryCountFaults(Rig rig) =>
        from view in rig.Engine.Inspect.Switches()
        let held = Rig.Entries(rig[view.Name]).Count()
        where view.Entries != held
        select $"{view.Name} holds {held} entries, and is said to hold {view.Entries}";

    /// <summary>This holds once a new line-up has been taken in.</summary>
    public static IEnumerable<string> PriorityFaults(Rig rig) =>
        from index in Enumerable.Range(0, rig.Engine.Network.Topology.DirectionCount)
        from priority in Enumerable.Range(0, 4)
        let ledger = rig.Engine.Network.Ledger
        let lower = MulticastStream.Holding(ledger, new LinkId(index)).Where(stream => stream.Priority < priority)
        where lower.Sum(stream =>
            stream.Feed.Rate.BitsPerSecond) != ledger.ReservedBelow(new(index), priority).BitsPerSecond
        select $"Link {index} has a wrong total below priority {priority}";

    private static IEnumerable<string> EntryFaults(MulticastStream stream, NodeId node)
    {
        var here = stream.InterfacesAt(node);
        var served = here.Where(oif => oif is { State: InterfaceState.Served, NeedsCopy: true }).ToList();
        if (here.Any(oif => oif.Port.Switch.Node != node || !stream.Group.Subscriptions.Contains(oif.Subscription)))
        {
            yield return $"{stream} has an interface at node {node.Index} that is no subscription's there";
        }

        if ((stream.LeafAt(node)?.ServedPorts ?? default) != PortsOf(served))
        {
            yield return $"{stream} lists other ports at node {node.Index} than its interfaces have";
        }
    }

    private static PortSet PortsOf(List<OutgoingInterface> interfaces) =>
        PortSet.Of([.. interfaces.Select(oif => oif.Port.Id.Value)]);

    private static IEnumerable<string> LedgerFaults(Network network) =>
        from index in Enumerable.Range(0, network.Topology.DirectionCount)
        let link = new LinkId(index)
        let holders = network.Ledger.HoldersOf(link).ToList()
        where holders.Sum(holder => holder.Rate.BitsPerSecond) != network.Ledger.Reserved(link).BitsPerSecond
            || holders.Exists(holder => holder.Owner is null)
        select $"Link {index} has {network.Ledger.Reserved(link)} reserved, which its named holders do not add up to";
}
