using Espalier.Core;

namespace Espalier.Simulation;

/// <summary>Gives each member the fastest path with room, at once and with no messages.</summary>
internal sealed record OracleAlgorithm : MulticastAlgorithm
{
    public override string Name => "oracle";

    public override IReadOnlyList<string> MessageTypes => [];

    public override MulticastAgent CreateAgent(Node node) => new OracleAgent(node);

    private sealed class OracleAgent(Node node) : MulticastAgent(node)
    {
        public override bool HasSoftState => false;

        protected internal override void Join(Feed feed)
        {
            // The fastest path is known already, and a search is needed only if it has a full link.
            var (tree, oracle) = (feed.Tree, new Oracle(feed.Tree));
            var paths = oracle.Fastest.PathTo(Node.Id).TrueForAll(link => tree.Network.Ledger.Fits(link, feed))
                ? oracle.Fastest
                : oracle.Usable;
            var isAdmitted = paths.DistanceTo(Node.Id) is { } distance && feed.Bound.Allows(distance.Delay);
            if (isAdmitted)
            {
                // A switch that relays the stream may lose its children to the new path, and must not be pruned.
                tree.BranchAt(Node.Id)?.IsMember = true;
                tree.Graft(paths.PathTo(Node.Id));
            }

            tree.Answer(Node.Id, isAdmitted);
        }

        protected internal override void Leave(Branch branch) => branch.Feed.Tree.Prune(Node.Id);

        protected internal override void LinkDown(Link link) =>
            Node.Branches().ForEach(each => each.Feed.Tree.Cut(link));

        protected internal override void Receive(Message message, Link from) =>
            throw new InvalidOperationException("The oracle sends no messages.");
    }
}
