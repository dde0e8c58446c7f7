namespace Espalier.Core;

/// <summary>One switch's part in a <see cref="CentralAlgorithm"/>: it hands its joins to the one router.</summary>
internal sealed class CentralAgent(Node node, CentralRouter router) : MulticastAgent(node)
{
    public override bool HasSoftState => router.IsBusy;

    public CentralRouter Router => router;

    protected internal override void Join(Feed feed) => router.Join(feed.Tree, Node.Id);

    protected internal override void Leave(Branch branch) => router.Leave(branch.Feed.Tree, Node.Id);

    protected internal override void LinkDown(Link link) => Node.Branches().ForEach(each => each.Feed.Tree.Cut(link));

    protected internal override void Receive(Message message, Link from) =>
        throw new InvalidOperationException("A central algorithm sends no messages.");
}
