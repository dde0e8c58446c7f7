using Espalier.Control.Packets;
using Espalier.Core;

namespace Espalier.Control.Membership;

/// <summary>
/// Applies one host's group record to a port's records. Hosts are tracked one by one (RFC 6636), and the port wants
/// their union, which gives the forwarding of RFC 3376's router tables. What a host gives up is kept as
/// <see cref="RecordKind.Leaving"/> while the port is queried, since one whose report was lost or suppressed may
/// still want it.
/// </summary>
/// <param name="refreshed">The host's record for all sources, as a report makes it now.</param>
internal ref struct HostFilter(List<SourceRecord> records, SourceRecord refreshed)
{
    /// <summary>The expiry of what has just been given up, for the caller to replace.</summary>
    public static readonly TimeSpan Undecided = TimeSpan.MinValue;

    /// <summary>Something was given up, so the port must be queried.</summary>
    public bool Narrowed { get; private set; }

    public void Apply(RecordType type, IpAddress[] sources)
    {
        if (type is RecordType.Block or RecordType.ToInclude)
        {
            GiveUpInherited();
        }

        var all = IndexOf(IpAddress.Any);
        var excluded = all >= 0 && records[all].Kind == RecordKind.Reported ? records[all].Excluded : null;
        switch (type)
        {
            case RecordType.IsExclude or RecordType.ToExclude:
                Exclude(sources);
                break;
            case RecordType.Block when excluded is not null:
                Exclude([.. excluded.Union(sources)]);
                break;
            case RecordType.Allow when excluded is not null:
                Exclude([.. excluded.Except(sources)]);
                break;
            case RecordType.Block:
                GiveUp(sources, listed: true);
                break;
            case RecordType.ToInclude:
                GiveUp(sources, listed: false);
                Include(sources);
                break;
            default:
                Include(sources);
                break;
        }
    }

    private readonly void Include(IpAddress[] sources)
    {
        foreach (var source in sources)
        {
            Put(refreshed with { Source = source });
        }
    }

    private void Exclude(IpAddress[] sources)
    {
        var before = IndexOf(IpAddress.Any) is >= 0 and var index ? records[index] : (SourceRecord?)null;
        foreach (var source in sources)
        {
            if (before?.Covers(source) == true)
            {
                Put(refreshed with { Source = source });
            }
        }

        // Single sources go either way: they are excluded now, or covered by the record for all.
        for (var at = 0; at < records.Count; at++)
        {
            if (!records[at].IsForAnySource)
            {
                GiveUpAt(at);
            }
        }

        Put(refreshed with { Excluded = sources });
    }

    private void GiveUp(IpAddress[] sources, bool listed)
    {
        for (var at = 0; at < records.Count; at++)
        {
            if (sources.Contains(records[at].Source) == listed)
            {
                GiveUpAt(at);
            }
        }
    }

    /// <summary>An inherited record may have been this host's, so its leave applies to that too.</summary>
    private void GiveUpInherited()
    {
        for (var at = 0; at < records.Count; at++)
        {
            if (records[at] is { Kind: RecordKind.Inherited, Source: var source })
            {
                records[at] = refreshed with { Kind = RecordKind.Leaving, Source = source, Expires = Undecided };
                Narrowed = true;
            }
        }
    }

    private void GiveUpAt(int index)
    {
        if (records[index] is { Kind: RecordKind.Reported } record && record.Mac == refreshed.Mac)
        {
            records[index] = record with { Kind = RecordKind.Leaving, Expires = Undecided };
            Narrowed = true;
        }
    }

    private readonly void Put(in SourceRecord record)
    {
        if (IndexOf(record.Source) is >= 0 and var index)
        {
            records[index] = record;
        }
        else
        {
            records.Add(record);
        }
    }

    private readonly int IndexOf(IpAddress source)
    {
        for (var index = 0; index < records.Count; index++)
        {
            if (records[index] is { IsFromHost: true } each && each.Mac == refreshed.Mac && each.Source == source)
            {
                return index;
            }
        }

        return -1;
    }
}
