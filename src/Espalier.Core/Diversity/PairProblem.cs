namespace Espalier.Core;

/// <summary>Two trees, the members that each is to have, and the room that the two may divide between them.</summary>
/// <param name="trees">The two trees. A <c>side</c> is an index into this, and a plan is a draft for each.</param>
internal sealed class PairProblem(Tree[] trees, List<NodeId>[] members)
{
    public Topology Topology { get; } = trees[0].Network.Topology;

    /// <summary>The members of both.</summary>
    public List<NodeId> Common { get; } = [.. members[0].Intersect(members[1])];

    public Feed FeedOf(int side) => trees[side].Feed;

    public List<NodeId> MembersOf(int side) => members[side];

    public TreeDraft Empty(int side) => new(Topology, FeedOf(side).Source);

    public TreeDraft Present(int side) => Empty(side).With(trees[side].Members.SelectMany(trees[side].PathTo));

    /// <summary>What a link could hold if neither tree were on it.</summary>
    public Rate RoomOn(LinkId link)
    {
        var ledger = trees[0].Network.Ledger;
        Rate HeldBy(int side) => ledger.Holds(link, FeedOf(side)) ? FeedOf(side).Rate : Rate.Zero;
        return ledger.Free(link) + HeldBy(0) + HeldBy(1);
    }

    /// <summary>Whether a link has room for one side, beside what the plan has the other send over it.</summary>
    public bool Fits(LinkId link, int side, TreeDraft[] plan) => Topology.IsUp(link)
        && !trees[side].Network.Ledger.IsFrozenFor(link, FeedOf(side))
        && FeedOf(side).Rate + (plan[1 - side].Uses(link) ? FeedOf(1 - side).Rate : Rate.Zero) <= RoomOn(link);

    public long PenaltyAt(NodeId member, TreeDraft[] plan) =>
        Overlap.Of(Topology, plan[0].PathTo(member), plan[1].PathTo(member)).Penalty;

    /// <returns><see cref="long.MaxValue"/> unless it reaches every member within the bound, and has room.</returns>
    public long PenaltyOf(TreeDraft[] plan) =>
        IsFeasible(0, plan) && IsFeasible(1, plan) ? Common.Sum(member => PenaltyAt(member, plan)) : long.MaxValue;

    private bool IsFeasible(int side, TreeDraft[] plan) => plan[side].Edges.All(link => Fits(link, side, plan))
        && members[side].TrueForAll(member =>
            plan[side].Reaches(member) && FeedOf(side).Bound.Allows(Topology.DelayOf(plan[side].PathTo(member))));
}
