namespace Espalier.Core;

/// <summary>
/// The steps that tree algorithms share: confirming a branch, pruning it, and flushing one that is cut off. A subclass
/// only searches, and calls <see cref="TryExtend"/> along the path that it chose.
/// </summary>
/// <remarks>
/// No loop can last, however searches interleave. A switch on the tree changes parent only for a strictly lower delay,
/// which none of its descendants can offer; and an offer from a part that is cut off has a flush right behind it.
/// </remarks>
public abstract class TreeAgent(Node node) : MulticastAgent(node)
{
    private int lastStamp;

    /// <summary>The types of the shared messages, for <see cref="Algorithm.MessageTypes"/>.</summary>
    public static ImmutableArray<string> TreeMessageTypes { get; } = ["confirm", "prune", "flush"];

    /// <inheritdoc/>
    protected internal sealed override void Join(Feed feed)
    {
        if (Node.BranchOf(feed) is null)
        {
            Search(feed);
        }
        else
        {
            Node.Admit(feed);
        }
    }

    /// <inheritdoc/>
    protected internal sealed override void Leave(Branch branch) => PruneIfBare(branch);

    /// <inheritdoc/>
    protected internal sealed override void Receive(Message message, Link from)
    {
        switch (message)
        {
            case Confirm confirm:
                OnConfirm(confirm, from);
                break;
            case Prune prune:
                OnPrune(prune, from);
                break;
            case Flush flush:
                FlushIfBelow(Node.BranchOf(flush.Feed), from);
                break;
            default:
                Handle(message, from);
                break;
        }
    }

    /// <inheritdoc/>
    protected internal sealed override void LinkDown(Link link)
    {
        foreach (var branch in Node.Branches())
        {
            if (branch.RemoveChild(link))
            {
                PruneIfBare(branch);
            }
            else
            {
                FlushIfBelow(branch, link);
            }
        }

        Lost(link);
    }

    /// <summary>
    /// Looks for a way from the tree to this switch. The join is admitted as soon as any confirmation puts the switch
    /// on the tree; otherwise the search must end in <see cref="Node.Refuse"/>.
    /// </summary>
    protected abstract void Search(Feed feed);

    /// <summary>Handles the algorithm's own messages.</summary>
    protected abstract void Handle(Message message, Link from);

    /// <summary>
    /// A confirmation has come, and this switch is on the tree, below its sender or where it was before. Unless it is a
    /// member or has a child when this returns, it is pruned again.
    /// </summary>
    protected abstract void Confirmed(Confirm confirm, Link from, Branch branch);

    /// <summary>Whether to change parent for an offer of lower delay.</summary>
    protected virtual bool Reroutes(Branch branch, Confirm offer) => false;

    /// <summary>A link has failed, so no answer will come over it.</summary>
    protected virtual void Lost(Link link)
    {
    }

    /// <summary>
    /// Reserves the link and offers the neighbour a place below this switch. Fails when this switch is off the tree,
    /// or the link is down, full, leads to the parent, or would pass the bound.
    /// </summary>
    protected bool TryExtend(Link link, Confirm confirm)
    {
        if (Node.BranchOf(confirm.Feed) is not { } branch || link == branch.Parent
            || !confirm.Feed.Bound.Allows(branch.Delay + link.Delay) || !branch.TryAddChild(link, ++lastStamp))
        {
            return false;
        }

        Node.Send(link, confirm with { Delay = branch.Delay + link.Delay, Stamp = lastStamp });
        return true;
    }

    private void OnConfirm(Confirm confirm, Link from)
    {
        var feed = confirm.Feed;
        var branch = Node.BranchOf(feed);
        if (branch is null || branch.Parent == from || (confirm.Delay < branch.Delay && Reroutes(branch, confirm)))
        {
            branch = Accept(branch, confirm, from);
        }
        else
        {
            Node.Send(from, new Prune(feed, confirm.Stamp));
        }

        Node.Admit(feed);
        Confirmed(confirm, from, branch);
        PruneIfBare(branch);
    }

    private Branch Accept(Branch? before, Confirm confirm, Link from)
    {
        var faster = confirm.Delay < before?.Delay;
        if (before?.Parent is { } old && old != from)
        {
            Node.Send(old, new Prune(confirm.Feed, before.Stamp));
        }

        var branch = Node.Attach(confirm.Feed, from, confirm.Delay);
        branch.Stamp = confirm.Stamp;
        if (faster)
        {
            foreach (var child in branch.Children)
            {
                TryExtend(child, new Confirm(confirm.Feed));
            }
        }

        return branch;
    }

    private void OnPrune(Prune prune, Link from)
    {
        if (Node.BranchOf(prune.Feed) is { } branch && branch.StampOf(from) == prune.Stamp)
        {
            branch.RemoveChild(from);
            PruneIfBare(branch);
        }
    }

    private void PruneIfBare(Branch branch)
    {
        if (branch is { IsMember: false, ChildCount: 0, Parent: { } parent })
        {
            Node.Send(parent, new Prune(branch.Feed, branch.Stamp));
            Node.Detach(branch.Feed);
        }
    }

    private void FlushIfBelow(Branch? branch, Link link)
    {
        if (branch?.Parent != link)
        {
            return;
        }

        foreach (var child in branch.Children)
        {
            Node.Send(child, new Flush(branch.Feed));
        }

        Node.Detach(branch.Feed);
    }
}
