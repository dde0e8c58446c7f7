namespace Espalier.Core;

/// <summary>Changes a tree at once and without messages, so that it is whole between any two changes.</summary>
internal static class TreeEdits
{
    public static bool Carries(this Tree tree, LinkId link) =>
        tree.BranchAt(tree.Network.Topology.To(link))?.Parent?.Id == link.Reverse;

    /// <summary>
    /// Adds links that have been checked, parents first. A switch that is on the tree already moves onto them.
    /// </summary>
    /// <returns>Whether any did.</returns>
    public static bool Graft(this Tree tree, List<LinkId> links)
    {
        List<NodeId> oldParents = [];
        foreach (var link in links.Where(link => !tree.Carries(link)).Select(tree.Network.LinkOf))
        {
            if (tree.BranchAt(link.Neighbour)?.Parent is { } old)
            {
                tree.BranchAt(old.Neighbour)!.RemoveChild(tree.Network.LinkOf(old.Id.Reverse));
                oldParents.Add(old.Neighbour);
            }

            tree.BranchAt(link.Owner)!.TryAddChild(link);
            tree.Attach(link.Neighbour, tree.Network.LinkOf(link.Id.Reverse), TimeSpan.Zero);
        }

        foreach (var branch in tree.Below(tree.Feed.Source).Skip(1).Select(node => tree.BranchAt(node)!))
        {
            var into = tree.Network.LinkOf(branch.Parent!.Id.Reverse);
            branch.Delay = tree.BranchAt(into.Owner)!.Delay + into.Delay;
        }

        oldParents.ForEach(tree.Prune);
        return oldParents.Count > 0;
    }

    /// <summary>Takes a switch off the tree if it serves nobody, and so on upwards.</summary>
    public static void Prune(this Tree tree, NodeId node)
    {
        while (tree.BranchAt(node) is { IsMember: false, ChildCount: 0, Parent: { } parent })
        {
            tree.Detach(node);
            node = parent.Neighbour;
            tree.BranchAt(node)!.RemoveChild(tree.Network.LinkOf(parent.Id.Reverse));
        }
    }

    /// <summary>Takes a link off the tree, with all that is behind it. The members there are cut off.</summary>
    public static void Cut(this Tree tree, Link link)
    {
        if (tree.BranchAt(link.Owner)?.RemoveChild(link) == true)
        {
            tree.Below(link.Neighbour).ForEach(tree.Detach);
            tree.Prune(link.Owner);
        }
    }
}
