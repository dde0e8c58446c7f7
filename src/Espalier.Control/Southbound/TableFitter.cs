using Espalier.Control.Primitives;
using Espalier.OpenFlow;

namespace Espalier.Control.Southbound;

/// <summary>
/// Rules are written for a switch that has every table, group and meter, and no bonds. This makes their entries fit
/// one that is otherwise. It works on whole tables, since one rule's meter can cost another rule its own.
/// </summary>
internal sealed class TableFitter(Datapath owner, EventReporter events)
{
    private readonly MeterMapping meters = new();
    private int groupsWanted;
    private int tablesWanted;
    private bool hasRefused;

    public bool IsNeeded => Has.LimitsMeters || Has.LimitsGroups || Has.LimitsTables || !owner.Bonds.Bonds.IsEmpty;

    /// <summary>The last fit left out groups that will have room once it has been written.</summary>
    public bool IsIncomplete { get; private set; }

    private Capabilities Has => owner.Capabilities;

    /// <summary>What the switch has none of, or too few for its rules, in words for the operator.</summary>
    public IEnumerable<string> Lacks() => new[]
    {
        Has.Meters == 0 ? "meters" : Shortage("meters", Has.Meters, meters.Wanted),
        Has is { Meters: > 0, HasPacketMeters: false } ? "packet-rate meters" : null,
        Has.Groups == 0 ? "groups" : Shortage("groups", Has.Groups, groupsWanted),
        Has is { Groups: > 0, HasFastFailover: false } ? "fast-failover groups" : null,
        Shortage("tables", Has.Tables, tablesWanted),
        Has.HasBundles ? null : "bundles",
    }.OfType<string>();

    /// <summary>Rewrites the desired entries, and returns the rules that the switch has no room for.</summary>
    public HashSet<RuleKey> Fit(Entries desired, Entries installed)
    {
        HashSet<RuleKey> refused = [];
        if (!owner.Bonds.Bonds.IsEmpty)
        {
            owner.Bonds.Expand(desired);
        }

        FitTables(desired);
        FitGroups(desired, installed, refused);
        if (Has.LimitsMeters)
        {
            meters.Fit(desired, installed, Has, refused);
            WarnOf("meters", Has.Meters, meters.Wanted, "The limits on each host go first, and then new channels wait");
        }

        hasRefused = refused.Count > 0;
        return refused;
    }

    /// <summary>
    /// Most joins and leaves change only the buckets of a group, which affects no other rule. If all these changes do,
    /// this makes them in the fitted entries and in the difference, and saves fitting the whole tables again.
    /// </summary>
    public bool TryFitBuckets(IEnumerable<RuleChange> changes, Entries fitted, TableDifference difference)
    {
        var groups = changes.Select(each => (each.Key, Group: each.Desired?.OnlyChangeFrom(each.Sent))).ToList();
        if (hasRefused || !groups.TrueForAll(each => each.Group is { } group && fitted.Groups.ContainsKey(group.Id)))
        {
            return false;
        }

        foreach (var (key, changed) in groups)
        {
            var group = BondMapping.Map(changed!.Value, owner.Bonds.MemberFor);
            fitted.Groups[group.Id] = (group, key);
            difference.Modify(key, group);
        }

        return true;
    }

    /// <summary>What was read from the switch, in the terms of the rules that it was written from.</summary>
    public Entries Collapse(Entries found)
    {
        var entries = found.Copy();
        owner.Bonds.Collapse(entries);
        if (Has.LimitsMeters)
        {
            MeterMapping.Collapse(entries);
        }

        return entries;
    }

    /// <summary>A meter's counters under the id that its rule knows; null if it is no rule's.</summary>
    public MeterStatistics? Translate(in MeterStatistics counted) =>
        Has.LimitsMeters ? meters.Translate(counted) : counted;

    private static string? Shortage(string of, long has, int wanted) =>
        wanted > has ? $"{of} (has {has}, needs {wanted})" : null;

    /// <summary>Has all that led to a fast-failover group send by its first port instead.</summary>
    private static void Unchain(Entries desired, GroupEntry failover)
    {
        foreach (var flow in desired.Flows.Values.Where(flow => flow.Instructions.Group == failover.Id).ToList())
        {
            var direct = flow.Instructions with { Group = null, Output = failover.Buckets[0].Port };
            desired.Add(flow with { Instructions = direct });
        }

        var chained = new Bucket(PortNumber.Any) { Group = failover.Id };
        foreach (var (group, by) in desired.Groups.Values.Where(each => each.Entry.Buckets.Contains(chained)).ToList())
        {
            var direct = group.Buckets.Replace(chained, failover.Buckets[0].Port);
            desired.Groups[group.Id] = (group with { Buckets = direct }, by);
        }
    }

    private void WarnOf(string what, long has, int wanted, string outcome)
    {
        if (wanted > has)
        {
            events.WarnOnce(owner.Name, $"{owner} has only {has} {what}, which is too few. {outcome}");
        }
    }

    private void FitTables(Entries desired)
    {
        tablesWanted = desired.Flows.Keys.Select(key => key.Table + 1).DefaultIfEmpty().Max();
        var beyond = desired.Flows.Where(each => (each.Value.Instructions.GotoTable ?? each.Key.Table) >= Has.Tables);
        foreach (var (key, flow) in beyond.ToList())
        {
            desired.Flows.Remove(key);
            if (flow.Table < Has.Tables)
            {
                desired.Add(flow with { Instructions = flow.Instructions with { GotoTable = null } });
            }
        }

        WarnOf("flow tables", Has.Tables, tablesWanted, Has.CopyTables == 0
            ? $"It needs {Table.FirstCopy + 1} to carry broadcasts, ARP included"
            : $"A channel without a `rate` reaches only {Has.CopyTables} of its ports that have reservations");
    }

    /// <summary>Floods come first, then the streams that have a group already.</summary>
    private void FitGroups(Entries desired, Entries installed, HashSet<RuleKey> refused)
    {
        (groupsWanted, IsIncomplete) = (desired.Groups.Count, false);
        if (groupsWanted + installed.Groups.Count <= Has.Groups)
        {
            return;
        }

        // A batch adds before it deletes, so the room that it makes is for the next one.
        var room = (long)Has.Groups - installed.Groups.Count;
        var ranked = desired.Groups.Keys
            .OrderBy(id => (!EntryIds.IsFloodGroup(id), !installed.Groups.ContainsKey(id), id))
            .ToList();
        var failovers = desired.Groups.Values.Select(each => each.Entry).Where(each => each.IsFastFailover).ToList();
        foreach (var (place, id) in ranked.Index())
        {
            if (place >= Has.Groups)
            {
                refused.Add(desired.Groups[id].Owner);
                desired.Groups.Remove(id);
            }
            else if (!installed.Groups.ContainsKey(id) && room-- <= 0)
            {
                IsIncomplete = true;
                desired.Groups.Remove(id);
            }
        }

        failovers.FindAll(group => !desired.Groups.ContainsKey(group.Id)).ForEach(group => Unchain(desired, group));
        bool LacksGroup(in FlowEntry flow) => flow.Instructions.Group is { } id && !desired.Groups.ContainsKey(id);
        desired.Flows.Where(each => LacksGroup(each.Value)).ToList().ForEach(each => desired.Flows.Remove(each.Key));
        WarnOf("groups", Has.Groups, groupsWanted, "New channels wait");
    }
}
