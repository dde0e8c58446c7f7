using Espalier.OpenFlow;

namespace Espalier.Control.Parts;

/// <summary>
/// Writes the messages that turn installed entries into wanted ones, in an order that never breaks a flow.
/// </summary>
internal sealed class Difference
{
    /// <summary>Below this many changes, a bundle's own messages cost more than it saves.</summary>
    private const int WorthBundling = 8;

    private readonly List<(EntryCommand Command, MeterEntry Entry, RuleKey Owner)> meters = [];
    private readonly List<(EntryCommand Command, GroupEntry Entry, RuleKey Owner)> groups = [];
    private readonly List<FlowEntry> added = [];
    private readonly List<FlowEntry> deleted = [];
    private readonly Entries before = new();
    private readonly Entries after = new();

    /// <summary>Takes in a change of one rule, for the next <see cref="Write(Wire, Batch, bool)"/>.</summary>
    public void Add(RuleKey key, Rule? installed, Rule? wanted)
    {
        if (installed is not null && wanted?.OnlyChangeFrom(installed) is { } group)
        {
            groups.Add((EntryCommand.Modify, group, key));
        }
        else
        {
            before.Add(key, installed);
            after.Add(key, wanted);
        }
    }

    /// <summary>Writes the changes that were added, and notes each message in the batch.</summary>
    public void Write(Wire wire, Batch batch, bool mayBundle)
    {
        Write(before, after, wire, batch, mayBundle);
        before.Clear();
        after.Clear();
    }

    /// <summary>Writes the difference between two sets of entries, and notes each message in the batch.</summary>
    public void Write(Entries installed, Entries wanted, Wire wire, Batch batch, bool mayBundle)
    {
        Compare(installed.Meters, wanted.Meters, meters);
        Compare(installed.Groups, wanted.Groups, groups);
        CompareFlows(installed, wanted);

        // Deleting a group or a meter deletes the flows that use it, so they come first and go last. A flow that moves
        // to another port is an addition and a deletion, and only a bundle makes those one.
        WriteMeters(wire, batch, deleting: false);
        var moves = added.Count > 0 && deleted.Count > 0;
        batch.IsBundled = mayBundle && (moves || groups.Count + added.Count + deleted.Count >= WorthBundling);
        uint? bundle = batch.IsBundled ? batch.Note(wire, default) : null;
        if (bundle is { } opened)
        {
            wire.Output.WriteBundleControl(opened, opened, BundleStep.Open);
        }

        WriteGroups(wire, batch, bundle, deleting: false);
        foreach (var flow in added)
        {
            wire.Output.WriteFlowAdd(batch.Note(wire, new RuleKey(flow.Cookie)), flow, bundle);
        }

        foreach (var flow in deleted)
        {
            wire.Output.WriteFlowDelete(batch.Note(wire, new RuleKey(flow.Cookie)), flow, bundle);
        }

        WriteGroups(wire, batch, bundle, deleting: true);
        if (bundle is { } filled)
        {
            wire.Output.WriteBundleControl(batch.Note(wire, default), filled, BundleStep.Commit);
        }

        WriteMeters(wire, batch, deleting: true);
        meters.Clear();
        groups.Clear();
    }

    private static void Compare<T>(
        Dictionary<uint, (T Entry, RuleKey Owner)> installed,
        Dictionary<uint, (T Entry, RuleKey Owner)> wanted,
        List<(EntryCommand, T, RuleKey)> changes)
        where T : IEquatable<T>
    {
        foreach (var (id, (entry, owner)) in wanted)
        {
            var present = installed.TryGetValue(id, out var there);
            if (!present || !entry.Equals(there.Entry))
            {
                changes.Add((present ? EntryCommand.Modify : EntryCommand.Add, entry, owner));
            }
        }

        foreach (var (id, (entry, owner)) in installed)
        {
            if (!wanted.ContainsKey(id))
            {
                changes.Add((EntryCommand.Delete, entry, owner));
            }
        }
    }

    private void CompareFlows(Entries installed, Entries wanted)
    {
        added.Clear();
        deleted.Clear();
        foreach (var (key, flow) in wanted.Flows)
        {
            if (!installed.Flows.TryGetValue(key, out var there) || there != flow)
            {
                added.Add(flow);
            }
        }

        foreach (var (key, flow) in installed.Flows)
        {
            if (!wanted.Flows.ContainsKey(key))
            {
                deleted.Add(flow);
            }
        }
    }

    private void WriteMeters(Wire wire, Batch batch, bool deleting)
    {
        foreach (var (command, meter, owner) in meters)
        {
            if (deleting == (command == EntryCommand.Delete))
            {
                wire.Output.WriteMeterMod(batch.Note(wire, owner), command, meter);
            }
        }
    }

    private void WriteGroups(Wire wire, Batch batch, uint? bundle, bool deleting)
    {
        foreach (var (command, group, owner) in groups)
        {
            if (deleting == (command == EntryCommand.Delete))
            {
                wire.Output.WriteGroupMod(batch.Note(wire, owner), command, group, bundle);
            }
        }
    }
}
