using Espalier.Control.Packets;
using Espalier.OpenFlow;

namespace Espalier.Simulation;

/// <summary>A model switch's flows, groups and meters, and the rules that tie them together.</summary>
/// <param name="removed">Called for each flow entry that is removed, but not for one that is replaced.</param>
internal sealed class SwitchTables(Action<ModelFlow, FlowRemovedReason> removed)
{
    private readonly FlowTable?[] tables = new FlowTable?[byte.MaxValue + 1];
    private readonly GroupTable groups = new();
    private readonly Dictionary<uint, ModelMeter> meters = [];

    // These spare a search of every table at each deletion and each tick.
    private readonly Dictionary<uint, int> meterUsers = [];
    private readonly HashSet<ModelFlow> withTimeout = [];

    public IEnumerable<ModelFlow> Flows => tables.OfType<FlowTable>().SelectMany(table => table.Flows);

    public GroupTable Groups => groups;

    public IReadOnlyDictionary<uint, ModelMeter> Meters => meters;

    public ModelFlow? Lookup(byte table, in Match packet) => tables[table]?.Lookup(packet);

    /// <summary>The error that Open vSwitch gives for the change, if any.</summary>
    /// <param name="staged">Whether each group exists, where a bundle's earlier messages change that.</param>
    public ErrorMessage? Check(TableChange change, Dictionary<uint, bool>? staged)
    {
        bool HasGroup(uint id) => Exists(id, staged);

        return change switch
        {
            AddFlow add when !HasPrerequisites(add.Entry.Match) => ErrorMessage.BadPrerequisite,
            AddFlow add when add.Entry.Instructions.GotoTable <= add.Entry.Table => ErrorMessage.BadGotoTable,
            AddFlow { Entry.Instructions.Group: { } id } when !HasGroup(id) => ErrorMessage.BadOutGroup,
            AddFlow { Entry.Instructions.Meter: { } id } when !meters.ContainsKey(id) => ErrorMessage.InvalidMeter,
            GroupChange(EntryCommand.Add, var group) when HasGroup(group.Id) => ErrorMessage.GroupExists,
            GroupChange(EntryCommand.Modify, var group) when !HasGroup(group.Id) => ErrorMessage.UnknownGroup,
            GroupChange(not EntryCommand.Delete, var group) when !HasGroupsOf(group, staged) =>
                ErrorMessage.BadOutGroup,
            MeterChange(not EntryCommand.Delete, { Id: 0 }) => ErrorMessage.InvalidMeter,
            MeterChange(not EntryCommand.Delete, { Rate: 0 }) => ErrorMessage.BadMeterRate,
            MeterChange(EntryCommand.Add, var meter) when meters.ContainsKey(meter.Id) => ErrorMessage.MeterExists,
            MeterChange(EntryCommand.Modify, var meter) when !meters.ContainsKey(meter.Id) => ErrorMessage.UnknownMeter,
            _ => null,
        };
    }

    /// <summary>Makes a change that has passed <see cref="Check"/>.</summary>
    public void Apply(TableChange change, TimeSpan now)
    {
        switch (change)
        {
            case AddFlow add:
                Add(new ModelFlow(add.Entry, now));
                break;
            case DeleteFlow delete:
                Remove(delete.Entry, FlowRemovedReason.Delete);
                break;
            case DeleteFlows delete:
                RemoveAll(delete.Filter);
                break;
            case GroupChange(EntryCommand.Delete, var group):
                Array.ForEach<uint>(group.Id == GroupEntry.All ? [.. groups.Keys] : [group.Id], DeleteGroup);
                break;
            case GroupChange(_, var group):
                groups.Put(group);
                break;
            case MeterChange(EntryCommand.Delete, var meter):
                Array.ForEach<uint>(meter.Id == MeterEntry.All ? [.. meters.Keys] : [meter.Id], DeleteMeter);
                break;
            case MeterChange(_, var meter):
                meters.TryAdd(meter.Id, new ModelMeter(meter.Id));
                meters[meter.Id].Configure(meter);
                break;
        }
    }

    public void Expire(TimeSpan now)
    {
        foreach (var flow in withTimeout)
        {
            if (flow.Entry.HardTimeout > 0 && (now - flow.Added).TotalSeconds >= flow.Entry.HardTimeout)
            {
                Remove(flow.Entry, FlowRemovedReason.HardTimeout);
            }
            else if (flow.Entry.IdleTimeout > 0 && (now - flow.LastUsed).TotalSeconds >= flow.Entry.IdleTimeout)
            {
                Remove(flow.Entry, FlowRemovedReason.IdleTimeout);
            }
        }
    }

    private static bool HasPrerequisites(in Match match) =>
        (match.EthType == EthernetFrame.Ipv4 || match is { Ipv4Src: null, Ipv4Dst: null })
        && (match.EthType is EthernetFrame.Ipv4 or 0x86DD || match.IpProto is null)
        && (match.IpProto is IpPacket.Tcp or IpPacket.Udp || match is { SourcePort: null, DestinationPort: null });

    private bool Exists(uint group, Dictionary<uint, bool>? staged) =>
        staged?.TryGetValue(group, out var exists) == true ? exists : groups.ContainsKey(group);

    private bool HasGroupsOf(GroupEntry group, Dictionary<uint, bool>? staged) =>
        group.Buckets.All(bucket => bucket.Group is not { } id || Exists(id, staged));

    private void CountMeterUsers(uint? id, int change)
    {
        if (id is { } key && (meterUsers[key] = meterUsers.GetValueOrDefault(key) + change) == 0)
        {
            meterUsers.Remove(key);
        }
    }

    private void Add(ModelFlow flow)
    {
        if ((tables[flow.Entry.Table] ??= new FlowTable()).Put(flow) is { } replaced)
        {
            (flow.Packets, flow.Bytes) = (replaced.Packets, replaced.Bytes);
            Forget(replaced);
        }

        groups.CountUsers(flow.Entry.Instructions.Group, 1);
        CountMeterUsers(flow.Entry.Instructions.Meter, 1);
        if (flow.Entry.IdleTimeout > 0 || flow.Entry.HardTimeout > 0)
        {
            withTimeout.Add(flow);
        }
    }

    private void Forget(ModelFlow flow)
    {
        groups.CountUsers(flow.Entry.Instructions.Group, -1);
        CountMeterUsers(flow.Entry.Instructions.Meter, -1);
        withTimeout.Remove(flow);
    }

    private void Remove(in FlowEntry entry, FlowRemovedReason reason)
    {
        if (tables[entry.Table]?.Remove(entry) is { } flow)
        {
            Forget(flow);
            removed(flow, reason);
        }
    }

    private void RemoveAll(FlowFilter filter) => RemoveAll(entry => filter.Selects(entry), FlowRemovedReason.Delete);

    private void RemoveAll(Func<FlowEntry, bool> selects, FlowRemovedReason reason) =>
        Flows.Select(flow => flow.Entry).Where(selects).ToList().ForEach(entry => Remove(entry, reason));

    private void DeleteGroup(uint id)
    {
        if (groups.RemoveUsed(id))
        {
            RemoveAll(entry => entry.Instructions.Group == id, FlowRemovedReason.GroupDelete);
        }
    }

    private void DeleteMeter(uint id)
    {
        if (meters.Remove(id) && meterUsers.ContainsKey(id))
        {
            RemoveAll(entry => entry.Instructions.Meter == id, FlowRemovedReason.Delete);
        }
    }
}
