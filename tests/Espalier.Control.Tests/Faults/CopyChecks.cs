using Espalier.Control.Multicast.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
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

    private static IEnumerable<string> EntryFaults(MulticastStream stream, NodeId node)
    {
        var (entry, branch) = (stream.EntryAt(node), stream.Tree.BranchAt(node));
        var here = stream.Interfaces.Where(oif => oif.Port.Switch.Node == node).ToList();
        var served = here.FindAll(oif => oif is { State: InterfaceState.Served, NeedsCopy: true });
        if (entry?.Branch != branch || here.Exists(oif => oif.Entry != entry))
        {
            yield return $"The entry of {stream} at node {node.Index} has lost its branch or an interface";
        }

        if ((entry?.InterfacePorts ?? default, entry?.ServedPorts ?? default) != (PortsOf(here), PortsOf(served)))
        {
            yield return $"The entry of {stream} at node {node.Index} lists other ports than its interfaces have";
        }

        if (entry is not null && (entry.Key.Kind == RuleKind.Ingress) != (node == stream.Feed.Source))
        {
            yield return $"The entry of {stream} at node {node.Index} has the wrong kind of key";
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
