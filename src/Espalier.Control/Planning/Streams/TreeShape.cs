using Espalier.Core;

namespace Espalier.Control.Planning.Streams;

/// <summary>Links and members that a stream's tree is to be given, without a search.</summary>
internal sealed record TreeShape(MulticastStream Stream, List<LinkId> Edges, List<NodeId> Members)
{
    public static TreeShape Of(MulticastStream stream) => new(stream, [.. stream.Tree.Edges], [.. stream.Tree.Members]);

    /// <summary>
    /// The same, with a member that is reached by a whole path from the source. Switches on it move to it.
    /// </summary>
    public TreeShape With(NodeId member, List<LinkId> path)
    {
        Func<LinkId, NodeId> end = Stream.Tree.Network.Topology.To;
        return new(Stream, [.. path, .. Edges.ExceptBy(path.Select(end), end)], [.. Members, member]);
    }

    /// <summary>
    /// Gives the tree as much of the shape as still works and has room. It belongs in a procedure, which waits for the
    /// agents before and after.
    /// </summary>
    public void Restore()
    {
        if (!Stream.IsClosed)
        {
            Stream.Tree.Reshape(Edges, Members);
        }
    }
}
