using System.Text;
using Espalier.Server.History;
using Espalier.Server.Intents;
using Espalier.Server.Loop;
using Espalier.Server.Primitives;
using Espalier.Server.Queries;
using Grpc.Core;

namespace Espalier.Server.Exports;

/// <summary>The recorded audience as a simulator's trace, with the figures that each channel has now.</summary>
internal sealed class TraceExport(Recorder recorder, EngineLoop loop, IntentRegistry intents)
{
    /// <summary>About as many as fit in the largest file that the simulator reads.</summary>
    private const int MaxRows = 1_000_000;

    public async Task<V1.ExportedFile> WriteAsync(DateTime since, DateTime until, CancellationToken cancelled)
    {
        var changes = await Audience.ReadAsync(recorder, since, until, MaxRows, cancelled) ?? throw RpcErrors.Of(
            StatusCode.FailedPrecondition,
            $"That is over {MaxRows:N0} joins and leaves. Choose a shorter time with --since and --until.");
        var switches = await loop.QueryAsync(engine => engine.Inspect.Switches().Select(one => one.Name).ToHashSet());
        var channels = await DescribeAsync(changes, switches, until);
        var kept = changes.FindAll(change => switches.Contains(change.Of.Switch));
        var text = new StringBuilder("time,node,channel,action,source,rate,priority\n");
        foreach (var (time, of, joins) in kept)
        {
            var (name, source, rate, priority) = channels[(of.Group, of.GroupVlan)];
            var seconds = $"{(time - kept[0].Time).TotalSeconds:0.###}";
            text.Append(Cells.Join(seconds, of.Switch, name, joins ? "join" : "leave", source, rate.Megabits, priority))
                .Append('\n');
        }

        var file = new V1.ExportedFile { Text = text.ToString() };
        file.WarnOf(
            changes.Select(change => change.Of.Switch).Except(switches),
            "the viewers of switches that are not known now are left out");
        file.WarnOf(
            channels.Values.Where(channel => channel.Source is null).Select(channel => channel.Name),
            "these channels have no known sender, so the scenario chooses their source");
        const string Gaps = "SELECT sum(missed) FROM network WHERE kind = 'dropped' AND time >= $1 AND time < $2";
        if (await recorder.ReadAsync((history, _) => history.Run(Gaps, since, until)) is long missed)
        {
            file.Warnings.Add($"the history dropped {missed} events of that time");
        }

        if (kept is [])
        {
            file.Warnings.Add("the history has no join of that time");
        }

        return file;
    }

    private async Task<Dictionary<(string, ushort), TracedChannel>> DescribeAsync(
        List<MembershipChange> changes, HashSet<string> switches, DateTime until)
    {
        var trees = (await loop.ReadAsync(engine => engine.TreesIn(default, default(GroupFilter).First)))
            .ToLookup(tree => ($"{tree.Group}", tree.Vlan));
        var senders = (await recorder.ReadAsync((file, _) => file.Select(
            "SELECT *, max(time) FROM network WHERE kind = 'sender_found' AND time < $1 GROUP BY group_address, vlan",
            until))).Where(row => switches.Contains(row.Switch!)).ToLookup(row => (row.Group, row.Vlan));
        var (lineup, headroom) = (intents.Lineup, intents.Effective.Headroom);
        var names = new HashSet<string>(StringComparer.OrdinalIgnoreCase);
        Dictionary<(string, ushort), TracedChannel> channels = [];
        foreach (var (group, vlan) in changes.Select(change => (change.Of.Group, change.Of.GroupVlan)).Distinct())
        {
            var entry = lineup.Under(new ChannelIdentity(Values.Parse<IpPrefix>(group), null, vlan)).FirstOrDefault();
            var tree = trees[(group, vlan)].MaxBy(one => one.Reserved);
            var name = entry is { Group.IsSingle: true, Name: { } own } && names.Add(own.Printable().Trim())
                ? own
                : $"{group}{VlanIds.SuffixIfTagged(vlan)}";
            channels[(group, vlan)] = new(
                name,
                tree?.Switch ?? senders[(group, vlan)].FirstOrDefault()?.Switch,
                Rate.Max(tree?.Reserved ?? Rate.Zero, (entry?.Rate ?? Rate.Zero) * (1 + headroom)),
                entry?.Priority ?? 0);
        }

        return channels;
    }

    /// <param name="Source">The switch at which it enters, or last did.</param>
    /// <param name="Rate">What it reserves. The simulator adds no headroom, so this includes it.</param>
    private sealed record TracedChannel(string Name, string? Source, Rate Rate, int Priority);
}
