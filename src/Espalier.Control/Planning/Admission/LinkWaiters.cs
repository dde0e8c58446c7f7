using Espalier.Control.Planning.Streams;
using Espalier.Core;

namespace Espalier.Control.Planning.Admission;

/// <summary>
/// Files waiting viewers under the full links that keep them out. When room comes free on a link, finding those whom it
/// could let in costs the same however many wait.
/// </summary>
internal sealed class LinkWaiters(Bottlenecks bottlenecks)
{
    /// <summary>By link and class, the streams that wait, the longest waiting first.</summary>
    private readonly Dictionary<LinkId, Dictionary<WaitClass, LinkedList<Waiters>>> byLink = [];

    private readonly Dictionary<MulticastStream, Dictionary<LinkId, LinkedListNode<Waiters>>> byStream = [];
    private readonly Dictionary<OutgoingInterface, List<LinkId>> linksOf = [];
    private long filed;

    public bool AnyOf(MulticastStream stream) => byStream.ContainsKey(stream);

    public bool AnyAt(LinkId link) => byLink.GetValueOrDefault(link)?.Count > 0;

    /// <summary>Those of one stream who wait for a link. They all fit if one does.</summary>
    public IReadOnlyCollection<OutgoingInterface> At(MulticastStream stream, LinkId link) =>
        byStream.GetValueOrDefault(stream)?.GetValueOrDefault(link)?.Value.Viewers
        ?? (IReadOnlyCollection<OutgoingInterface>)[];

    /// <param name="mayPreempt">It is to be woken as soon as lower priorities hold enough of one of the links.</param>
    public void Add(OutgoingInterface oif, List<LinkId> links, bool mayPreempt)
    {
        var stream = oif.Stream;
        linksOf.Add(oif, links);
        foreach (var link in links)
        {
            var ofStream = byStream.GetValueOrDefault(stream) ?? (byStream[stream] = []);
            if (!ofStream.TryGetValue(link, out var node))
            {
                var kind = new WaitClass(stream.Priority, stream.Feed.Rate, mayPreempt);
                var classes = byLink.GetValueOrDefault(link) ?? (byLink[link] = []);
                var queue = classes.GetValueOrDefault(kind) ?? (classes[kind] = []);
                node = ofStream[link] = queue.AddLast(new Waiters(kind, filed++));
            }

            node.Value.Viewers.Add(oif);
        }
    }

    public void Remove(OutgoingInterface oif)
    {
        foreach (var link in linksOf.Remove(oif, out var links) ? links : [])
        {
            var ofStream = byStream[oif.Stream];
            var node = ofStream[link];
            node.Value.Viewers.Remove(oif);
            if (node is { Value.Viewers.Count: 0, List: { } queue })
            {
                ofStream.Remove(link);
                if (ofStream.Count == 0)
                {
                    byStream.Remove(oif.Stream);
                }

                queue.Remove(node);
                if (queue.Count == 0)
                {
                    byLink[link].Remove(node.Value.Class);
                }
            }
        }
    }

    /// <summary>
    /// The first stream's viewers that would fit on a link: by priority, and then the longest waiting.
    /// </summary>
    /// <param name="promised">The room that those who were woken before them will take.</param>
    public IReadOnlyCollection<OutgoingInterface>? Next(LinkId link, Rate promised)
    {
        Waiters? best = null;
        foreach (var (kind, queue) in byLink[link])
        {
            var first = queue.First!.Value;
            if ((best is null || (kind.Priority, best.Number).CompareTo((best.Class.Priority, first.Number)) > 0)
                && kind.Rate + promised <= bottlenecks.RoomOn(link, kind.MayPreempt ? kind.Priority : null))
            {
                best = first;
            }
        }

        return best?.Viewers;
    }

    /// <summary>Streams of one class need the same room, so if the first does not fit, none does.</summary>
    private readonly record struct WaitClass(int Priority, Rate Rate, bool MayPreempt);

    private sealed record Waiters(WaitClass Class, long Number)
    {
        public HashSet<OutgoingInterface> Viewers { get; } = [];
    }
}
