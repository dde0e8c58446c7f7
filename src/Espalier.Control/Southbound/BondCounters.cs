using Espalier.OpenFlow;

namespace Espalier.Control.Southbound;

/// <summary>Merges what a switch counts and times for each member of a bond.</summary>
internal sealed class BondCounters(BondMapping mapping)
{
    private readonly Dictionary<uint, PortStatistics> members = [];
    private readonly Dictionary<(RuleKey Rule, uint Member), MemberFlow> flows = [];

    /// <summary>A port's counters, or those of the whole bond that it belongs to.</summary>
    public PortStatistics Merge(in PortStatistics counted)
    {
        if (mapping.BondOf(counted.Port) is not { } bond)
        {
            return counted;
        }

        members[counted.Port] = counted;
        return bond.Members.Select(members.GetValueOrDefault).Aggregate(
            new PortStatistics { Port = bond.Port },
            (sum, each) => sum with
            {
                ReceivedPackets = sum.ReceivedPackets + each.ReceivedPackets,
                TransmittedPackets = sum.TransmittedPackets + each.TransmittedPackets,
                ReceivedBytes = sum.ReceivedBytes + each.ReceivedBytes,
                TransmittedBytes = sum.TransmittedBytes + each.TransmittedBytes,
            });
    }

    /// <summary>A flow's counters. On a bond, the first member's flow gives the total, and the others null.</summary>
    public FlowStatistics? Merge(in FlowStatistics counted)
    {
        if (counted.Entry.Match.InPort is not { } member || mapping.BondOf(member) is not { } bond)
        {
            return counted;
        }

        var rule = new RuleKey(counted.Entry.Cookie);
        flows[(rule, member)] = flows.GetValueOrDefault((rule, member)) with { Now = (counted.Packets, counted.Bytes) };
        var (packets, bytes) = (0UL, 0UL);
        foreach (var flow in bond.Members.Select(each => flows.GetValueOrDefault((rule, each))))
        {
            packets += flow.Now.Packets + flow.Expired.Packets;
            bytes += flow.Now.Bytes + flow.Expired.Bytes;
        }

        return member == bond.Port ? counted with { Packets = packets, Bytes = bytes } : null;
    }

    /// <summary>
    /// A member's flow has timed out, and is written again. Says whether all the others have too while it was idle.
    /// </summary>
    public bool IsIdleOnAll(in FlowEntry expired, Bond bond, TimeSpan now)
    {
        var (rule, member) = (new RuleKey(expired.Cookie), expired.Match.InPort!.Value);
        var (last, before, _) = flows.GetValueOrDefault((rule, member));
        flows[(rule, member)] = new(default, (before.Packets + last.Packets, before.Bytes + last.Bytes), now);
        var since = now - TimeSpan.FromSeconds(expired.IdleTimeout);
        return bond.Members.All(each => flows.GetValueOrDefault((rule, each)).ExpiredAt >= since);
    }

    public void Forget(Func<RuleKey, bool> isKept)
    {
        foreach (var key in flows.Keys.Where(key => !isKept(key.Rule)).ToList())
        {
            flows.Remove(key);
        }
    }

    /// <param name="Expired">What it had counted each time that it timed out.</param>
    private readonly record struct MemberFlow(
        (ulong Packets, ulong Bytes) Now, (ulong Packets, ulong Bytes) Expired, TimeSpan? ExpiredAt);
}
