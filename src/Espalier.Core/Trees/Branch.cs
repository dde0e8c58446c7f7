namespace Espalier.Core;

/// <summary>One switch's place in one tree. The link to each child is reserved for as long as it is a child.</summary>
public sealed class Branch
{
    private int[] childStamps = [];

    internal Branch(Feed feed, NodeId node)
    {
        Feed = feed;
        Node = node;
    }

    public Feed Feed { get; }

    public NodeId Node { get; }

    /// <summary>The link towards the source; null at the source, and at the end of a tunnel.</summary>
    public Link? Parent { get; internal set; }

    public ImmutableArray<Link> Children { get; private set; } = [];

    /// <summary>The delay from the source down the tree (Qm).</summary>
    public TimeSpan Delay { get; internal set; }

    public bool IsMember { get; internal set; }

    /// <summary>The stamp of the parent's latest offer.</summary>
    internal int Stamp { get; set; }

    /// <summary>Forwards on one of this switch's links, if it works and has room.</summary>
    public bool TryAddChild(Link link) => TryAddChild(link, stamp: 0);

    /// <summary>Stops forwarding on a link and frees it. Says whether it was a child.</summary>
    public bool RemoveChild(Link link)
    {
        var index = Children.IndexOf(link);
        if (index < 0)
        {
            return false;
        }

        Children = Children.RemoveAt(index);
        childStamps = [.. childStamps.AsSpan(0, index), .. childStamps.AsSpan(index + 1)];
        Feed.Tree.Network.Ledger.Release(link.Id, Feed);
        Feed.Tree.Touch(Node);
        return true;
    }

    internal bool TryAddChild(Link link, int stamp)
    {
        if (Children.IndexOf(link) is >= 0 and var index)
        {
            childStamps[index] = stamp;
            return true;
        }

        if (link.Owner != Node || !link.IsUp || !Feed.Tree.Network.Ledger.TryClaim(link.Id, Feed))
        {
            return false;
        }

        Children = Children.Add(link);
        childStamps = [.. childStamps, stamp];
        Feed.Tree.Touch(Node);
        return true;
    }

    /// <summary>The stamp of the latest offer to a child; null if it is none.</summary>
    internal int? StampOf(Link link) => Children.IndexOf(link) is >= 0 and var index ? childStamps[index] : null;
}
