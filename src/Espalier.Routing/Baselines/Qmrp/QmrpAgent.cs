using Espalier.Core;

namespace Espalier.Routing;

/// <summary>One switch's part in <see cref="Qmrp"/>.</summary>
internal sealed class QmrpAgent(Node node, Qmrp options) : RelayAgent(node)
{
    private readonly Sightings sightings = new(node);

    public override bool HasSoftState => base.HasSoftState || !sightings.IsEmpty;

    protected override void Search(Feed feed) => Begin(new QmrpRequest(feed, NewFloodId(), Branchings: 0));

    protected override void Advance(Relay relay)
    {
        if (TryAnswer(relay))
        {
            return;
        }

        if (sightings.IsFirst(((QmrpRequest)relay.Request).Id, relay.Feed))
        {
            AskOrRetreat(relay, UnicastLink(relay));
        }
        else
        {
            Refuse(relay);
        }
    }

    protected override void Retreat(Relay relay, Refusal refusal)
    {
        var request = (QmrpRequest)relay.Request;
        if (relay.Setbacks > 1 || request.Branchings >= options.BranchingLevel)
        {
            Refuse(relay);
            return;
        }

        var tried = UnicastLink(relay);
        var branched = request with { Branchings = request.Branchings + 1 };
        var others = Node.Links.Where(link => link != tried && link != relay.From);
        foreach (var link in others.Take(options.BranchingDegree))
        {
            Ask(relay, link, branched);
        }

        RetreatIfAlone(relay);
    }

    private Link? UnicastLink(Relay relay) => Node.RouteTo(relay.Feed.Source, options.Route)?.Next;

    /// <param name="Branchings">How many switches on its way have branched.</param>
    private sealed record QmrpRequest(Feed Feed, FloodId Id, int Branchings) : Request(Feed);
}
