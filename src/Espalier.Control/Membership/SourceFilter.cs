using Espalier.Control.Packets;
using Espalier.Core;

namespace Espalier.Control.Membership;

/// <summary>The sources that are wanted of a group: all but those listed, or those alone.</summary>
internal sealed record SourceFilter(bool IsExclude, ImmutableSortedSet<IpAddress> Sources)
{
    public static readonly SourceFilter None = new(IsExclude: false, []);
    public static readonly SourceFilter All = new(IsExclude: true, []);

    public bool Covers(IpAddress source) => Sources.Contains(source) != IsExclude;

    /// <summary>What either wants (RFC 3376, section 3.2).</summary>
    public SourceFilter Union(SourceFilter other) => (IsExclude, other.IsExclude) switch
    {
        (false, false) => new(false, Sources.Union(other.Sources)),
        (true, true) => new(true, Sources.Intersect(other.Sources)),
        (true, false) => new(true, Sources.Except(other.Sources)),
        (false, true) => other.Union(this),
    };

    public HostRecord CurrentState(IpAddress group) =>
        new(IsExclude ? RecordType.IsExclude : RecordType.IsInclude, group, [.. Sources]);

    /// <summary>The records that tell a router of a change to this filter (RFC 3376, section 5.1).</summary>
    public IEnumerable<HostRecord> ChangesFrom(SourceFilter before, IpAddress group)
    {
        if (IsExclude != before.IsExclude)
        {
            return [new(IsExclude ? RecordType.ToExclude : RecordType.ToInclude, group, [.. Sources])];
        }

        HostRecord[] changes =
        [
            new(IsExclude ? RecordType.Block : RecordType.Allow, group, [.. Sources.Except(before.Sources)]),
            new(IsExclude ? RecordType.Allow : RecordType.Block, group, [.. before.Sources.Except(Sources)]),
        ];
        return changes.Where(change => change.Sources.Length > 0);
    }

    public bool Equals(SourceFilter? other) => IsExclude == other?.IsExclude && Sources.SequenceEqual(other.Sources);

    public override int GetHashCode() => HashCode.Combine(IsExclude, Sources.Count);
}
