using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>
/// Applies one host's group record to a port's interests. Hosts are tracked one by one (RFC 6636), and the port wants
/// their union, which gives the forwarding of RFC 3376's router tables. What a host gives up is kept as
/// <see cref="InterestKind.Leaving"/> while the others are asked, since one whose report was lost or suppressed may
/// still want it.
/// </summary>
/// <param name="refreshed">The host's interest in all sources, as a report makes it now.</param>
/// <param name="leavingEnds">When what is given up now runs out.</param>
internal ref struct HostFilter(List<Interest> interests, Interest refreshed, TimeSpan leavingEnds)
{
    /// <summary>Something was given up, so the port must be asked.</summary>
    public bool Narrowed { get; private set; }

    public void Apply(RecordType type, IpAddress[] sources)
    {
        if (type is RecordType.Block or RecordType.ToInclude)
        {
            GiveUpInherited();
        }

        var all = IndexOf(IpAddress.Any);
        var excluded = all >= 0 && interests[all].Kind == InterestKind.Reported ? interests[all].Excluded : null;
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
        var before = IndexOf(IpAddress.Any) is >= 0 and var index ? interests[index] : (Interest?)null;
        foreach (var source in sources)
        {
            if (before?.Covers(source) == true)
            {
                Put(refreshed with { Source = source });
            }
        }

        // Single sources go either way: they are excluded now, or covered by the interest in all.
        for (var at = 0; at < interests.Count; at++)
        {
            if (!interests[at].IsForAnySource)
            {
                GiveUpAt(at);
            }
        }

        Put(refreshed with { Excluded = sources });
    }

    private void GiveUp(IpAddress[] sources, bool listed)
    {
        for (var at = 0; at < interests.Count; at++)
        {
            if (sources.Contains(interests[at].Source) == listed)
            {
                GiveUpAt(at);
            }
        }
    }

    /// <summary>What the port had before we came may have been this host's, so its leave counts for that too.</summary>
    private void GiveUpInherited()
    {
        for (var at = 0; at < interests.Count; at++)
        {
            if (interests[at] is { Kind: InterestKind.Inherited, Source: var source })
            {
                interests[at] = refreshed with { Kind = InterestKind.Leaving, Source = source, Expires = leavingEnds };
                Narrowed = true;
            }
        }
    }

    private void GiveUpAt(int index)
    {
        if (interests[index] is { Kind: InterestKind.Reported } interest && interest.Mac == refreshed.Mac)
        {
            interests[index] = interest with { Kind = InterestKind.Leaving, Expires = leavingEnds };
            Narrowed = true;
        }
    }

    private readonly void Put(in Interest interest)
    {
        if (IndexOf(interest.Source) is >= 0 and var index)
        {
            interests[index] = interest;
        }
        else
        {
            interests.Add(interest);
        }
    }

    private readonly int IndexOf(IpAddress source)
    {
        for (var index = 0; index < interests.Count; index++)
        {
            if (interests[index] is { IsFromHost: true } each && each.Mac == refreshed.Mac && each.Source == source)
            {
                return index;
            }
        }

        return -1;
    }
}
