using Espalier.Core;

namespace Espalier.Routing;

/// <summary>One switch's part in <see cref="Spr"/>.</summary>
internal sealed class SprAgent(Node node, Spr options) : SearchAgent(node)
{
    protected override void Search(Feed feed) => Begin(new Request(feed));

    protected override void Advance(PendingRequest pending)
    {
        if (!TryAnswer(pending))
        {
            ForwardOrBacktrack(pending, Node.RouteTo(pending.Feed.Source, options.Route)?.Next);
        }
    }
}
