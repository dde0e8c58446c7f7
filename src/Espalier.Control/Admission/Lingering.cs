using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>Keeps a switch on a tree for a moment after its last viewer, for the next one who zaps there.</summary>
internal sealed class Lingering(Context context)
{
    private readonly Dictionary<(Stream Stream, NodeId Node), TimeSpan> until = [];

    public bool KeepsAny => until.Count > 0;

    /// <summary>Whether a switch without viewers is to stay on the tree.</summary>
    /// <param name="mayBegin">Its last viewer has just left of its own accord.</param>
    public bool Keeps(Stream stream, NodeId node, bool mayBegin)
    {
        var linger = context.Configuration.Linger;
        if (stream.IsClosed || !stream.Tree.IsMember(node))
        {
            Cancel(stream, node);
        }
        else if (mayBegin && linger > TimeSpan.Zero)
        {
            var end = until[(stream, node)] = context.Now + linger;
            context.After(linger, () =>
            {
                if (until.GetValueOrDefault((stream, node)) == end)
                {
                    Drop(stream, node);
                }
            });
        }

        return KeepsAny && until.ContainsKey((stream, node));
    }

    public void Cancel(Stream stream, NodeId node) => until.Remove((stream, node));

    /// <summary>
    /// Gives up the kept branches that cross a link where a holder does not fit. Says whether there were any.
    /// </summary>
    public bool GiveWay(Holder holder)
    {
        var inTheWay = until.Keys
            .Where(kept => kept.Stream.PathTo(kept.Node).Exists(link => !context.Ledger.Fits(link, holder)))
            .ToList();
        inTheWay.ForEach(kept => Drop(kept.Stream, kept.Node));
        return inTheWay.Count > 0;
    }

    private void Drop(Stream stream, NodeId node)
    {
        Cancel(stream, node);
        stream.Tree.Leave(node);
    }
}
