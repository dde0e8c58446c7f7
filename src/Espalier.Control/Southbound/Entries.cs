using Espalier.OpenFlow;

namespace Espalier.Control.Southbound;

/// <summary>
/// Flows, groups and meters, keyed as a switch keys them, each with the rule that it belongs to.
/// </summary>
internal sealed class Entries
{
    private readonly List<FlowStatistics> flowsRead = [];
    private readonly List<GroupEntry> groupsRead = [];
    private readonly List<MeterEntry> metersRead = [];

    public Dictionary<(byte Table, ushort Priority, Match Match), FlowEntry> Flows { get; } = [];

    public Dictionary<uint, (GroupEntry Entry, RuleKey Owner)> Groups { get; } = [];

    public Dictionary<uint, (MeterEntry Entry, RuleKey Owner)> Meters { get; } = [];

    /// <summary>The egress meters of ports on which something is reserved. They are the last to be given up.</summary>
    public HashSet<uint> GuardMeters { get; } = [];

    public int Count => Flows.Count + Groups.Count + Meters.Count;

    private RuleKey Owner { get; set; }

    /// <summary>Adds what a rule stands for. Its key becomes its flows' cookie.</summary>
    public void Add(RuleKey key, Rule? rule)
    {
        Owner = key;
        rule?.AddEntriesTo(this);
        Owner = default;
    }

    /// <exception cref="ArgumentException">A rule's flow matches on a field that its table does not
    /// declare.</exception>
    public void Add(in FlowEntry flow) => Flows[(flow.Table, flow.Priority, flow.Match)] = Owner == default ? flow
        : Table.Declares(flow) ? flow with { Cookie = Owner.Cookie }
        : throw new ArgumentException($"Its table does not declare all the fields of {flow}.", nameof(flow));

    public void Add(in GroupEntry group) => Groups[group.Id] = (group, Owner);

    public void Add(in MeterEntry meter) => Meters[meter.Id] = (meter, Owner);

    /// <summary>Takes in one part of a switch's reply. Returns false if it is malformed.</summary>
    public bool TryAdd(in MultipartReply reply)
    {
        var isValid =
            reply.TryReadFlows(flowsRead) || reply.TryReadGroups(groupsRead) || reply.TryReadMeters(metersRead);
        flowsRead.ForEach(flow => Add(flow.Entry));
        groupsRead.ForEach(group => Add(group));
        metersRead.ForEach(meter => Add(meter));
        flowsRead.Clear();
        groupsRead.Clear();
        metersRead.Clear();
        return isValid;
    }

    public IEnumerable<FlowEntry> FlowsOf(RuleKind kind) =>
        Flows.Values.Where(flow => new RuleKey(flow.Cookie).Kind == kind);

    public Entries Cleared()
    {
        Flows.Clear();
        Groups.Clear();
        Meters.Clear();
        GuardMeters.Clear();
        return this;
    }

    public Entries Copy()
    {
        var copy = new Entries();
        Flows.Values.ToList().ForEach(flow => copy.Add(flow));
        Groups.Values.ToList().ForEach(group => copy.Add(group.Entry));
        Meters.Values.ToList().ForEach(meter => copy.Add(meter.Entry));
        return copy;
    }
}
