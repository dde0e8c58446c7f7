using System.Runtime.InteropServices;
using Espalier.OpenFlow;

namespace Espalier.Control.Southbound;

/// <summary>
/// Writes the messages that turn installed entries into desired ones, in an order that never breaks a flow.
/// </summary>
internal sealed class TableDifference
{
    /// <summary>Below this many changes, a bundle's own messages cost more than it saves.</summary>
    private const int WorthBundling = 8;

    private readonly List<(EntryCommand Command, MeterEntry Entry, RuleKey Owner)> meters = [];
    private readonly List<(EntryCommand Command, GroupEntry Entry, RuleKey Owner)> groups = [];
    private readonly List<(FlowEntry Flow, bool IsNew)> added = [];
    private readonly List<FlowEntry> deleted = [];
    private BundleSlices slices = new();

    /// <summary>The one that is being written.</summary>
    private int slice;

    /// <summary>Takes in a group that changes, and that the two sets of entries leave out.</summary>
    public void Modify(RuleKey key, in GroupEntry group) => groups.Add((EntryCommand.Modify, group, key));

    /// <summary>Forgets what has been taken in.</summary>
    public void Clear()
    {
        meters.Clear();
        groups.Clear();
        added.Clear();
        deleted.Clear();
        slices = new();
    }

    /// <summary>Writes the difference between two sets of entries, and records each message in the batch.</summary>
    public void Write(Entries installed, Entries desired, SendBuffer buffer, Batch batch, bool mayBundle)
    {
        Compare(installed.Meters, desired.Meters, meters);
        Compare(installed.Groups, desired.Groups, groups);
        CompareFlows(installed, desired);

        // Deleting a group or a meter deletes the flows that use it, so they come first and go last. A flow that moves
        // to another port is an addition and a deletion, and only a bundle makes those one. The same holds for a port
        // that moves from one flood group to another.
        WriteMeters(buffer, batch, deleting: false);
        batch.IsBundled = mayBundle && (groups.Count + added.Count + deleted.Count >= WorthBundling
            || (added.Count > 0 && deleted.Count > 0) || groups.Exists(each => each.Owner.Kind == RuleKind.Flood));
        if (batch.IsBundled && added.Count + groups.Count > BundleSlices.LeastStreams)
        {
            groups.ForEach(each => slices.Add(each.Owner));
            added.ForEach(each => slices.Add(new RuleKey(each.Flow.Cookie)));
            deleted.ForEach(flow => slices.Add(new RuleKey(flow.Cookie)));
        }

        for (slice = 0; slice < slices.Count; slice++)
        {
            WriteSlice(buffer, batch);
        }

        WriteMeters(buffer, batch, deleting: true);
        Clear();
    }

    private static int GrowthBy(EntryCommand command) =>
        command == EntryCommand.Add ? 1 : command == EntryCommand.Delete ? -1 : 0;

    private static void SeparateIf(bool orderMatters, SendBuffer buffer, Batch batch)
    {
        if (orderMatters)
        {
            batch.Separate(buffer);
        }
    }

    private static void Compare<T>(
        Dictionary<uint, (T Entry, RuleKey Owner)> installed,
        Dictionary<uint, (T Entry, RuleKey Owner)> desired,
        List<(EntryCommand, T, RuleKey)> changes)
        where T : IEquatable<T>
    {
        foreach (var (id, (entry, owner)) in desired)
        {
            var present = installed.TryGetValue(id, out var there);
            if (!present || !entry.Equals(there.Entry))
            {
                changes.Add((present ? EntryCommand.Modify : EntryCommand.Add, entry, owner));
            }
        }

        foreach (var (id, (entry, owner)) in installed)
        {
            if (!desired.ContainsKey(id))
            {
                changes.Add((EntryCommand.Delete, entry, owner));
            }
        }
    }

    private void CompareFlows(Entries installed, Entries desired)
    {
        foreach (var (key, flow) in desired.Flows)
        {
            var isNew = !installed.Flows.TryGetValue(key, out var there);
            if (isNew || there != flow)
            {
                added.Add((flow, isNew));
            }
        }

        foreach (var (key, flow) in installed.Flows)
        {
            if (!desired.Flows.ContainsKey(key))
            {
                deleted.Add(flow);
            }
        }

        // An entry that packets are sent on to comes before the entry that sends them, and goes after it.
        if (added.Exists(each => each.Flow.Table != Table.Classify))
        {
            added.Sort((a, b) => b.Flow.Table.CompareTo(a.Flow.Table));
        }

        if (deleted.Exists(flow => flow.Table != Table.Classify))
        {
            deleted.Sort((a, b) => a.Table.CompareTo(b.Table));
        }
    }

    private void WriteSlice(SendBuffer buffer, Batch batch)
    {
        uint? bundle = null;
        if (batch.IsBundled)
        {
            batch.Separate(buffer);
            bundle = batch.Record(buffer, default);
            buffer.Output.WriteBundleControl(bundle.Value, bundle.Value, BundleStep.Open);
        }

        // Other groups lead to the fast-failover ones, which so stand to them as groups do to flows.
        var hasFailovers = WriteGroups(buffer, batch, bundle, deleting: false, failovers: true);
        SeparateIf(hasFailovers && bundle is null, buffer, batch);
        WriteGroups(buffer, batch, bundle, deleting: false, failovers: false);
        WriteFlows(buffer, batch, bundle);
        WriteGroups(buffer, batch, bundle, deleting: true, failovers: false);
        WriteGroups(buffer, batch, bundle, deleting: true, failovers: true);
        if (bundle is { } filled)
        {
            buffer.Output.WriteBundleControl(batch.Record(buffer, default), filled, BundleStep.Commit);
        }
    }

    /// <summary>A bundle keeps its order. Outside one, each table's changes stand between barriers.</summary>
    private void WriteFlows(SendBuffer buffer, Batch batch, uint? bundle)
    {
        int? table = null;
        foreach (var (flow, isNew) in added)
        {
            if (!slices.IsIn(slice, new RuleKey(flow.Cookie)))
            {
                continue;
            }

            SeparateIf(bundle is null && flow.Table != table, buffer, batch);
            buffer.Output.WriteFlowAdd(batch.Record(buffer, flow, isNew ? 1 : 0), flow, bundle);
            table = flow.Table;
        }

        table = null;
        foreach (var flow in deleted)
        {
            if (!slices.IsIn(slice, new RuleKey(flow.Cookie)))
            {
                continue;
            }

            SeparateIf(bundle is null && flow.Table != table, buffer, batch);
            buffer.Output.WriteFlowDelete(batch.Record(buffer, flow, -1), flow, bundle);
            table = flow.Table;
        }
    }

    private void WriteMeters(SendBuffer buffer, Batch batch, bool deleting)
    {
        var isFirst = true;
        foreach (var (command, meter, owner) in meters)
        {
            if (deleting == (command == EntryCommand.Delete))
            {
                SeparateIf(deleting && isFirst, buffer, batch);
                isFirst = false;
                buffer.Output.WriteMeterMod(batch.Record(buffer, owner, GrowthBy(command)), command, meter);
            }
        }
    }

    /// <returns>Whether there were any.</returns>
    private bool WriteGroups(SendBuffer buffer, Batch batch, uint? bundle, bool deleting, bool failovers)
    {
        var isFirst = true;
        foreach (ref readonly var change in CollectionsMarshal.AsSpan(groups))
        {
            if (deleting == (change.Command == EntryCommand.Delete) && failovers == change.Entry.IsFastFailover
                && slices.IsIn(slice, change.Owner, deleting))
            {
                var (command, group, owner) = change;
                SeparateIf(deleting && isFirst && bundle is null, buffer, batch);
                isFirst = false;
                buffer.Output.WriteGroupMod(batch.Record(buffer, owner, GrowthBy(command)), command, group, bundle);
            }
        }

        return !isFirst;
    }
}
