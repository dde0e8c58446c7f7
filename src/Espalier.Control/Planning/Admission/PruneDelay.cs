using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Planning.Admission;

/// <summary>
/// Keeps a switch on a tree for <c>linger</c> after its last viewer, for the next who tunes in there.
/// </summary>
internal sealed class PruneDelay(Ledger ledger, Timers timers, ActiveConfiguration settings)
{
    private readonly Dictionary<(MulticastStream Stream, NodeId Node), TimeSpan> until = [];

    public bool KeepsAny => until.Count > 0;

    private TimerSet<(MulticastStream Stream, NodeId Node, TimeSpan End)> PruneTimers => field ??= new(timers, kept =>
    {
        if (until.GetValueOrDefault((kept.Stream, kept.Node)) == kept.End)
        {
            Prune(kept.Stream, kept.Node);
        }
    });

    /// <summary>Whether a switch without viewers is to stay on the tree.</summary>
    /// <param name="mayBegin">Its last viewer has just left of its own accord.</param>
    public bool Keeps(MulticastStream stream, NodeId node, bool mayBegin)
    {
        var linger = settings.Current.Linger;
        if (stream.IsClosed || !stream.Tree.IsMember(node))
        {
            Cancel(stream, node);
        }
        else if (mayBegin && linger > TimeSpan.Zero)
        {
            PruneTimers.After(linger, (stream, node, until[(stream, node)] = timers.Now + linger));
        }

        return KeepsAny && until.ContainsKey((stream, node));
    }

    public void Cancel(MulticastStream stream, NodeId node) => until.Remove((stream, node));

    /// <summary>
    /// Prunes the kept branches that cross a link where a holder does not fit. Says if there were any.
    /// </summary>
    public bool PruneInTheWayOf(Holder holder)
    {
        var inTheWay = until.Keys
            .Where(kept => kept.Stream.Tree.PathTo(kept.Node).Exists(link => !ledger.Fits(link, holder)))
            .ToList();
        inTheWay.ForEach(kept => Prune(kept.Stream, kept.Node));
        return inTheWay.Count > 0;
    }

    private void Prune(MulticastStream stream, NodeId node)
    {
        Cancel(stream, node);
        stream.Tree.Leave(node);
    }
}
