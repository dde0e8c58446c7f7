using Espalier.Control.Lineup;

namespace Espalier.Control.Membership;

/// <summary>
/// Decides on joins for any source in the source-specific range, which RFC 4604 has a router ignore. Where the line-up
/// names the group's sources, such a join stands for those: see <see cref="SourceRecord.IsMapped"/>.
/// </summary>
internal sealed class SsmMapping(ChannelTable channels, Querier querier)
{
    private readonly HashSet<Segment> refused = [];

    /// <summary>Whether the join is mapped. If not, the port is queried when the line-up next changes.</summary>
    public bool TryMap(Segment segment, GroupKey group)
    {
        var isMapped = channels.NamesSource(group);
        if (!isMapped)
        {
            refused.Add(segment);
        }

        return isMapped;
    }

    public void QueryRefusedPorts()
    {
        foreach (var segment in refused)
        {
            querier.QueryAtOnce(segment);
        }

        refused.Clear();
    }
}
