using Espalier.OpenFlow;

namespace Espalier.Control.Southbound;

/// <summary>
/// Translates between rules, in which a bond is one port, and a switch, on which each member is a port of its own.
/// </summary>
internal sealed class BondMapping
{
    private Dictionary<uint, Bond> byMember = [];

    public ImmutableArray<Bond> Bonds
    {
        get;
        set
        {
            field = value;
            byMember = value.SelectMany(bond => bond.Members, (bond, member) => (member, bond)).ToDictionary();
        }
    } = [];

    /// <summary>The same group, with other numbers for the ports that it sends to and watches.</summary>
    public static GroupEntry Map(GroupEntry group, Func<uint, uint> map) => group with
    {
        Buckets = [.. group.Buckets.Select(
            bucket =>
                bucket with { Port = map(bucket.Port), WatchPort = bucket.WatchPort is { } port ? map(port) : null })],
    };

    public Bond? BondOf(uint? member) =>
        Bonds.IsEmpty || member is null ? null : byMember.GetValueOrDefault(member.Value);

    /// <summary>The number that rules use for a port of the switch.</summary>
    public uint PortOf(uint member) => BondOf(member)?.Port ?? member;

    /// <summary>The port of the switch that an output really takes.</summary>
    public uint MemberFor(uint port) => BondOf(port)?.Active ?? port;

    /// <summary>Turns entries that name bonds into entries that name their members.</summary>
    public void Expand(Entries entries)
    {
        foreach (var flow in entries.Flows.Values.Where(flow => NamesBond(flow, entries)).ToList())
        {
            var output = flow.Instructions.Output is { } port ? MemberFor(port) : (uint?)null;
            var mapped = flow with { Instructions = flow.Instructions with { Output = output } };
            entries.Add(mapped);
            if (BondOf(flow.Match.InPort) is { } from)
            {
                AddForEachMember(entries, mapped, from);
            }
            else if (flow.Match.InPort is null)
            {
                AddSplitHorizon(entries, flow);
            }
        }

        MapGroups(entries, MemberFor);
    }

    /// <summary>Turns entries that were read from the switch back into entries that name bonds.</summary>
    public void Collapse(Entries entries)
    {
        var flows = entries.Flows.Values.ToList();
        entries.Flows.Clear();
        foreach (var flow in flows)
        {
            var (input, output) = (flow.Match.InPort, flow.Instructions.Output);
            entries.Add(flow with
            {
                Match = flow.Match with { InPort = BondOf(input)?.Port ?? input },
                Instructions = flow.Instructions with { Output = BondOf(output)?.Port ?? output },
            });
        }

        MapGroups(entries, PortOf);
    }

    private static void AddForEachMember(Entries entries, in FlowEntry flow, Bond bond)
    {
        foreach (var member in bond.Members)
        {
            // Its group sends back into the bond by itself, unless the packet came in by the member that it uses.
            var isSentBack = member != bond.Active && flow.Instructions is { Output: PortNumber.InPort, Group: > 0 };
            entries.Add(flow with
            {
                Match = flow.Match with { InPort = member },
                Instructions = isSentBack ? flow.Instructions with { Output = null } : flow.Instructions,
            });
        }
    }

    private bool NamesBond(in FlowEntry flow, Entries entries) =>
        (BondOf(flow.Match.InPort) ?? BondOf(flow.Instructions.Output)) is not null
        || (flow is { Match.InPort: null, Instructions.Group: { } id }
            && entries.Groups[id].Entry.Ports.Any(byMember.ContainsKey));

    /// <summary>A switch sends nothing back out of the port that it came by, and knows nothing of the others.</summary>
    private void AddSplitHorizon(Entries entries, in FlowEntry flow)
    {
        var above = flow with { Priority = (ushort)(flow.Priority + 1) };
        if (BondOf(flow.Instructions.Output) is { } to)
        {
            AddForEachMember(entries, above with { Instructions = Instructions.Drop }, to);
        }
        else if (flow.Instructions.Group is { } id)
        {
            var (group, owner) = entries.Groups[id];
            foreach (var (index, bond) in Bonds.Index().Where(each => group.Ports.Contains(each.Item.Port)))
            {
                var others = new GroupEntry(
                    EntryIds.FloodGroupWithout(id, index), group.Buckets.RemoveAll(each => each.Port == bond.Port));
                entries.Groups[others.Id] = (others, owner);
                AddForEachMember(
                    entries, above with { Instructions = flow.Instructions with { Group = others.Id } }, bond);
            }
        }
    }

    private void MapGroups(Entries entries, Func<uint, uint> map)
    {
        var named = entries.Groups.Values
            .Where(group => group.Entry.IsFastFailover || group.Entry.Ports.Any(byMember.ContainsKey))
            .ToList();
        foreach (var (group, owner) in named)
        {
            entries.Groups[group.Id] = (Map(group, map), owner);
        }
    }
}
