using Espalier.Control.Planning.Streams;
using Espalier.Core;

namespace Espalier.Control.Queries;

/// <summary>A stream on one direction of a link between switches.</summary>
/// <param name="Behind">The switches whose viewers are served by that link.</param>
internal sealed record Crossing(MulticastStream Stream, List<NodeId> Behind)
{
    /// <summary>Those that have viewers.</summary>
    public static IEnumerable<Crossing> Of(Network network, LinkId link) =>
        from stream in MulticastStream.On(network.Ledger, link)
        let top = network.Topology.To(link)
        where !stream.IsAwaited && stream.Tree.BranchAt(top)?.Parent?.Id == link.Reverse
        let behind = stream.Subtree(top).FindAll(node => stream.LeafAt(node) is { ServedPorts.IsEmpty: false })
        where behind.Count > 0
        select new Crossing(stream, behind);
}
