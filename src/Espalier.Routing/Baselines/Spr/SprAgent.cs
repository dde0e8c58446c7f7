using Espalier.Core;

namespace Espalier.Routing;

/// <summary>One switch's part in <see cref="Spr"/>.</summary>
internal sealed class SprAgent(Node node, Spr options) : RelayAgent(node)
{
    protected override void Search(Feed feed) => Begin(new Request(feed));

    protected override void Advance(Relay relay)
    {
        if (!TryAnswer(relay))
        {
            AskOrRetreat(relay, Node.RouteTo(relay.Feed.Source, options.Route)?.Next);
        }
    }
}
