using Espalier.Core;

namespace Espalier.Control.Multicast.Streams;

/// <summary>Links and members that a stream's tree is to be given, without a search.</summary>
internal sealed record TreeShape(MulticastStream Stream, List<LinkId> Edges, List<NodeId> Members)
{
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
