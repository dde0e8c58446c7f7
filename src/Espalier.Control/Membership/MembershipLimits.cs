using Espalier.Control.Primitives;
using Espalier.Control.Topology;

namespace Espalier.Control.Membership;

/// <summary>Holds what a port joins to its limits. Each check counts its refusal, and gives the cause.</summary>
internal sealed class MembershipLimits(ActiveConfiguration settings, PortLimits limits, GroupTable groups)
{
    /// <summary>Checks the number of sources in one record of a report.</summary>
    public DiscardCause? CheckSources(Port port, int count) =>
        count > settings.Current.Limits.SourcesPerGroup ? Refuse(port, Limit.Sources, DiscardCause.SourceLimit) : null;

    /// <summary>Checks the records that a port would have for one group.</summary>
    /// <param name="isNew">The port has no subscription to the group yet.</param>
    public DiscardCause? CheckRecords(Port port, List<SourceRecord> records, bool isNew)
    {
        var most = settings.Current.Limits;
        if (isNew && groups.CountAt(port) >= most.GroupsPerPort)
        {
            return Refuse(port, Limit.Groups, DiscardCause.GroupLimit);
        }

        if (records.Count <= 1 && records.TrueForAll(each => each.Excluded.Length <= 1))
        {
            return null;
        }

        var named = records.SelectMany(each => each.IsForAnySource ? each.Excluded : [each.Source]).Distinct().Count();
        var isCrowded = records.Sum(each => 1 + each.Excluded.Length) > most.HostsPerPort + (2L * most.SourcesPerGroup);
        return CheckSources(port, named) ?? (isCrowded ? Refuse(port, Limit.Hosts, DiscardCause.HostLimit) : null);
    }

    private DiscardCause Refuse(Port port, Limit limit, DiscardCause cause)
    {
        limits.Refuse(limit, port);
        return cause;
    }
}
