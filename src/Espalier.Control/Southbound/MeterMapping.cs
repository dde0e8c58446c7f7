using Espalier.Control.Primitives;
using Espalier.OpenFlow;

namespace Espalier.Control.Southbound;

/// <summary>
/// Gives rules' meters the ids that a switch has, from 1 to its <c>max_meters</c>. A meter keeps its id for as long as
/// it is wanted, also from one controller to the next.
/// </summary>
internal sealed class MeterMapping
{
    private readonly Dictionary<uint, uint> onSwitch = [];

    /// <summary>By the switch's id: the rules' id, and the counts that are not its own; null until read.</summary>
    private readonly Dictionary<uint, (uint Id, MeterStatistics? Baseline)> inRules = [];

    /// <summary>The order in which meters are given out, when there are too few.</summary>
    private enum Rank
    {
        /// <summary>It keeps unreserved traffic out of a reservation.</summary>
        Guard,

        /// <summary>It will as soon as somebody joins, and should not then have to be taken from a channel.</summary>
        SpareGuard,
        Reserved,
        Unguarded,
        HostControl,
        HostArp,
    }

    /// <summary>How many meters the rules asked for last.</summary>
    public int Wanted { get; private set; }

    /// <summary>Gives the meters of streams that were read from a switch the ids that their rules have.</summary>
    public static void Collapse(Entries entries)
    {
        var streams = entries.FlowsOf(RuleKind.Ingress)
            .Where(flow => flow.Table == Table.Classify && entries.Meters.ContainsKey(flow.Instructions.Meter ?? 0))
            .Select(flow => (Flow: flow, Meter: entries.Meters[flow.Instructions.Meter!.Value].Entry))
            .ToList();
        entries.Meters.Clear();
        foreach (var (flow, meter) in streams)
        {
            var id = (uint)new RuleKey(flow.Cookie).Id;
            entries.Add(meter with { Id = id });
            entries.Add(flow with { Instructions = flow.Instructions with { Meter = id } });
        }
    }

    /// <summary>A meter's counters under the id that its rule knows; null if it is no rule's.</summary>
    public MeterStatistics? Translate(in MeterStatistics counted)
    {
        if (!inRules.TryGetValue(counted.Id, out var known))
        {
            return null;
        }

        var before = known.Baseline is not { } kept ? counted : kept.BytesIn <= counted.BytesIn ? kept : default;
        inRules[counted.Id] = (known.Id, before);
        return new MeterStatistics(
            known.Id,
            counted.PacketsIn - before.PacketsIn,
            counted.BytesIn - before.BytesIn,
            counted.PacketsDropped - before.PacketsDropped,
            counted.BytesDropped - before.BytesDropped);
    }

    /// <summary>Rewrites the desired entries. Flows do without a meter that has no room, if they can.</summary>
    /// <param name="refused">Receives the rules that cannot. Their flows are left out.</param>
    public void Fit(Entries desired, Entries installed, Capabilities has, HashSet<RuleKey> refused)
    {
        Wanted = desired.Meters.Count;
        Adopt(desired, installed);
        var chosen = Choose(desired, has.Meters);
        foreach (var id in onSwitch.Keys.Except(chosen).ToList())
        {
            inRules.Remove(onSwitch[id]);
            onSwitch.Remove(id);
        }

        Assign(chosen, installed, has.Meters);
        RewriteFlows(desired, refused);
        var meters = chosen.ConvertAll(id => desired.Meters[id]);
        desired.Meters.Clear();
        foreach (var (meter, owner) in meters)
        {
            // A packet counts as a kilobit, which is about two reports.
            var unit = has.HasPacketMeters ? meter.Unit : MeterUnit.Kilobits;
            var burst = unit == meter.Unit ? meter.Burst : Math.Max(meter.Burst, (uint)Meters.TwentyFrames);
            desired.Meters[onSwitch[meter.Id]] = (new MeterEntry(onSwitch[meter.Id], meter.Rate, burst, unit), owner);
        }
    }

    private static Rank RankOf(uint id, Entries desired) => id >= MeterIds.First
        ? Rank.Reserved
        : EntryIds.RoleOfMeter(id).Role switch
        {
            MeterRole.Egress => desired.GuardMeters.Contains(id) ? Rank.Guard : Rank.Unguarded,
            MeterRole.TierFlood or MeterRole.TierArp => Rank.Guard,
            MeterRole.HostArp => Rank.HostArp,
            _ => Rank.HostControl,
        };

    /// <summary>A meter takes the id that the switch's flows use for it already.</summary>
    private void Adopt(Entries desired, Entries installed)
    {
        foreach (var (key, flow) in desired.Flows)
        {
            if (flow.Instructions.Meter is { } id && !onSwitch.ContainsKey(id)
                && installed.Flows.GetValueOrDefault(key).Instructions.Meter is { } there
                && !inRules.ContainsKey(there))
            {
                Map(id, there, installed);
            }
        }
    }

    private List<uint> Choose(Entries desired, uint most)
    {
        if (desired.Meters.Count <= most)
        {
            return [.. desired.Meters.Keys];
        }

        // Up to half of the meters are kept for the guarantee.
        var ranked = desired.Meters.Keys.Select(id => (Rank: RankOf(id, desired), IsNew: !onSwitch.ContainsKey(id), id))
            .Order()
            .ToList();
        var spares = (most / 2) - ranked.Count(each => each.Rank == Rank.Guard);
        ranked = ranked.ConvertAll(
            each => each.Rank == Rank.Unguarded && spares-- > 0 ? each with { Rank = Rank.SpareGuard } : each);
        return [.. ranked.Order().Take((int)most).Select(each => each.id)];
    }

    /// <summary>Only a full switch has the id of a meter that goes passed straight to one that comes.</summary>
    private void Assign(List<uint> chosen, Entries installed, uint most)
    {
        bool IsUnused(uint id) => !inRules.ContainsKey(id) && !installed.Meters.ContainsKey(id);
        foreach (var id in chosen.Where(id => id <= most && !onSwitch.ContainsKey(id) && IsUnused(id)))
        {
            Map(id, id, installed);
        }

        var all = Enumerable.Range(1, (int)Math.Min(most, MeterIds.Last)).Select(id => (uint)id);
        var free = all.Where(IsUnused).Concat(all.Where(id => !inRules.ContainsKey(id)));
        foreach (var (id, there) in chosen.Where(id => !onSwitch.ContainsKey(id)).Zip(free))
        {
            Map(id, there, installed);
        }
    }

    private void Map(uint id, uint there, Entries installed)
    {
        onSwitch[id] = there;
        inRules[there] = (id, installed.Meters.ContainsKey(there) ? null : default(MeterStatistics));
    }

    private void RewriteFlows(Entries desired, HashSet<RuleKey> refused)
    {
        foreach (var (key, flow) in desired.Flows.Where(each => each.Value.Instructions.Meter is not null).ToList())
        {
            var id = flow.Instructions.Meter!.Value;
            if (onSwitch.TryGetValue(id, out var there) || id < MeterIds.First)
            {
                desired.Flows[key] = flow with
                {
                    Instructions = flow.Instructions with { Meter = there == 0 ? null : there },
                };
            }
            else
            {
                desired.Flows.Remove(key);
                refused.Add(new RuleKey(flow.Cookie));
            }
        }
    }
}
