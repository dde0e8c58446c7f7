using System.Runtime.InteropServices;
using Espalier.Core;

namespace Espalier.Control.Planning.Streams;

/// <summary>What planning hands to the roll-out: the streams that have changed, and where.</summary>
internal sealed class PlanChanges
{
    private readonly Dictionary<MulticastStream, StreamChange> changes = [];

    public IReadOnlyCollection<StreamChange> All => changes.Values;

    public StreamChange Of(MulticastStream stream) =>
        CollectionsMarshal.GetValueRefOrAddDefault(changes, stream, out _) ??= new StreamChange(stream);

    public void OnBranchChanged(Tree tree, NodeId node)
    {
        if (tree.Feed.Owner is MulticastStream { IsClosed: false } stream)
        {
            stream.NoteTunnelAt(node);
            Mark(stream, node);
        }
    }

    public void Mark(MulticastStream stream, NodeId node)
    {
        var change = Of(stream);
        change.Nodes.Add(node);
        change.ConcernsTree = true;
    }

    /// <summary>Marks a stream at its first switch.</summary>
    public void Mark(MulticastStream stream) => Mark(stream, stream.Feed.Source);

    public void MarkWhole(MulticastStream stream)
    {
        Mark(stream);
        Of(stream).IsWhole = true;
    }

    /// <summary>An interface has begun or ceased to be served.</summary>
    public void Mark(OutgoingInterface oif, bool isServed)
    {
        var change = Of(oif.Stream);
        change.Nodes.Add(oif.Node);
        if (isServed)
        {
            change.Served.Add(oif);
        }
    }

    /// <summary>Gives up the changes that may be written now.</summary>
    public List<StreamChange> Take()
    {
        var all = changes.Values.ToList();
        changes.Clear();
        all.FindAll(each => each.Requeued > 0).ForEach(each => changes.Add(each.Stream, each));
        all.RemoveAll(each => each.Requeued > 0);
        return all;
    }
}
