namespace Espalier.Control.Membership;

/// <summary>
/// Decides on joins for any source in the source-specific range, which RFC 4604 has a router ignore. Where the line-up
/// names the group's sources, such a join stands for those: see <see cref="SourceRecord.IsMapped"/>.
/// </summary>
internal sealed class SsmMapping(Querier querier)
{
    private readonly HashSet<Segment> refused = [];

    /// <summary>Asks the layer above whether the line-up names a source for a group.</summary>
    public Func<GroupKey, bool> NamesSource { get; set; } = _ => false;

    /// <summary>Whether the join is mapped. If not, the port is queried when the line-up next changes.</summary>
    public bool TryMap(Segment segment, GroupKey group)
    {
        var isMapped = NamesSource(group);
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
