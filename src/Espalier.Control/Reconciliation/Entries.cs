using Espalier.OpenFlow;

namespace Espalier.Control.Parts;

/// <summary>
/// Flows, groups and meters, found by what a switch knows them by, each with the rule that it belongs to.
/// </summary>
internal sealed class Entries
{
    private readonly List<FlowStatistics> flowsRead = [];
    private readonly List<GroupEntry> groupsRead = [];
    private readonly List<MeterEntry> metersRead = [];

    public Dictionary<(byte Table, ushort Priority, Match Match), FlowEntry> Flows { get; } = [];

    public Dictionary<uint, (GroupEntry Entry, RuleKey Owner)> Groups { get; } = [];

    public Dictionary<uint, (MeterEntry Entry, RuleKey Owner)> Meters { get; } = [];

    private RuleKey Owner { get; set; }

    /// <summary>Adds what a rule stands for. Its key becomes its flows' cookie.</summary>
    public void Add(RuleKey key, Rule? rule)
    {
        Owner = key;
        rule?.AddEntriesTo(this);
        Owner = default;
    }

    public void Add(in FlowEntry flow) =>
        Flows[(flow.Table, flow.Priority, flow.Match)] = Owner == default ? flow : flow with { Cookie = Owner.Cookie };

    public void Add(in GroupEntry group) => Groups[group.Id] = (group, Owner);

    public void Add(in MeterEntry meter) => Meters[meter.Id] = (meter, Owner);

    /// <summary>Takes in one part of a switch's reply. Returns false if it is malformed.</summary>
    public bool TryAdd(in MultipartReply reply)
    {
        var sound = reply.TryReadFlows(flowsRead) || reply.TryReadGroups(groupsRead) || reply.TryReadMeters(metersRead);
        flowsRead.ForEach(flow => Add(flow.Entry));
        groupsRead.ForEach(group => Add(group));
        metersRead.ForEach(meter => Add(meter));
        flowsRead.Clear();
        groupsRead.Clear();
        metersRead.Clear();
        return sound;
    }

    public IEnumerable<FlowEntry> FlowsOf(RuleKind kind) =>
        Flows.Values.Where(flow => new RuleKey(flow.Cookie).Kind == kind);

    public void Clear()
    {
        Flows.Clear();
        Groups.Clear();
        Meters.Clear();
    }
}
