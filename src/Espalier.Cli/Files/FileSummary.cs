using Espalier.Core;
using Espalier.Formats;
using Espalier.Settings;
using Espalier.Simulation;

namespace Espalier.Cli;

/// <summary>What <c>check</c> says of a file: a sentence and counts, and for <c>--full</c> a table and lists.</summary>
internal sealed record FileSummary(string Summary, Dictionary<string, object> Counts)
{
    public IEnumerable<string[]> Table { get; init; } = [];

    /// <summary>Lines under the table.</summary>
    public IReadOnlyList<string> Footer { get; init; } = [];

    public Dictionary<string, object> Lists { get; init; } = [];

    public static FileSummary Of(TopologyFile file)
    {
        var topology = file.Topology;
        var (nodes, links) = (topology.NodeCount, topology.Links.Count());
        var parts = AdjacencyList.Of(topology).Components().Count;
        var summary = $"a topology of {nodes.Counted("node")} and {links.Counted("link")}"
            + (parts > 1 ? $", in {parts} separate parts" : "")
            + (file.Terminals.IsEmpty ? "" : $", with {file.Terminals.Length.Counted("terminal")}");
        return new(summary, new() { ["kind"] = "topology", ["nodes"] = nodes, ["links"] = links, ["parts"] = parts })
        {
            Table = topology.Links
                .Select(link => new[]
                {
                    file.Describe(topology.From(link)), file.Describe(topology.To(link)),
                    $"{topology[link].Capacity}", topology[link].Delay.InWords(), $"{topology[link].Cost}",
                })
                .Prepend(["From", "To", "Capacity", "Delay", "Cost"]),
            Lists =
            {
                ["node_list"] =
                    topology.Nodes.Select(node => new { Id = topology.Name(node), Label = file.Labels[node.Index] }),
                ["link_list"] = topology.Links.Select(link => new
                {
                    From = topology.Name(topology.From(link)),
                    To = topology.Name(topology.To(link)),
                    CapacityMbps = topology[link].Capacity.Megabits,
                    DelayMs = topology[link].Delay.TotalMilliseconds,
                    topology[link].Cost,
                    Assumed = new[]
                    {
                        file.WithoutCapacity.Contains(link) ? "capacity" : null,
                        file.WithoutDelay.Contains(link) ? "delay" : null,
                    }.OfType<string>(),
                }),
            },
        };
    }

    public static FileSummary Of(LineupFile lineup)
    {
        var channels = GroupsIn(lineup.Channels);
        var summary = $"a line-up of {channels.Counted("channel")}"
            + (lineup.Skipped > 0 ? $"; {lineup.Skipped} skipped" : "");
        return new FileSummary(
            summary, new() { ["kind"] = "playlist", ["channels"] = channels, ["skipped"] = lineup.Skipped })
            .Listing(lineup.Channels);
    }

    public static FileSummary Of(Configuration configuration)
    {
        var channels = GroupsIn(configuration.Channels);
        var (links, reservations) = (configuration.Links.Length, configuration.Reservations.Length);
        var (services, serviceRate) = (configuration.ServiceGroups.Groups, configuration.ServiceGroups.Rate);
        var summary = $"a configuration with {channels.Counted("channel")}, {links.Counted("link")} "
            + $"and {reservations.Counted("reservation")}"
            + configuration.Routers switch
            {
                null => "",
                [] => "; no router ports, and none is learnt",
                { Length: var count } => $"; {count.Counted("router port")}, and no other is learnt",
            }
            + (channels == 0 ? "; every group is forwarded, unreserved"
                : services.IsEmpty ? "; no service groups"
                : $"; {services.Length.Counted("service group")} at up to {serviceRate} from each sender");
        Dictionary<string, object> counts = new()
        {
            ["kind"] = "configuration",
            ["channels"] = channels,
            ["links"] = links,
            ["reservations"] = reservations,
            ["service_groups"] = services.Length,
            ["service_rate_mbps"] = serviceRate.Megabits,
        };

        // Of two entries for the same groups, source and VLAN, the later is the one in force.
        var listed = new FileSummary(summary, counts).Listing(
            configuration.Channels.GroupBy(ChannelIdentity.OfStreams).Select(same => same.Last()));
        listed.Lists["service_group_list"] = services.Select(group => $"{group}");
        List<string> footer =
            services.IsEmpty || channels == 0 ? [] : [$"Service groups: {string.Join(", ", services)}"];
        if (configuration.Routers is { } routers)
        {
            counts["routers"] = routers.Length;
            listed.Lists["router_list"] = routers;
            footer.AddRange(routers.IsEmpty ? [] : [$"Router ports: {string.Join(", ", routers)}"]);
        }

        return listed with { Footer = footer };
    }

    public static FileSummary Of(Scenario scenario)
    {
        var (series, points) = (scenario.Series.Length, scenario.Experiments.Length);
        var summary = $"a {scenario.Kind} scenario of {series} series, {points.Counted("point")} "
            + $"and {scenario.Trials.Counted("trial")}";
        return new(summary, new() { ["kind"] = "scenario", ["series"] = series, ["points"] = points })
        {
            Table = scenario.Parameters.Select(fact => new[] { fact.Name, fact.Value }).Prepend(["Setting", "Value"]),
        };
    }

    public static FileSummary Of(LoadInputs inputs) => new(
        $"the inputs of the PIM-SM load model, with {inputs.Before.Sum(type => type.Sent):N0} messages on all links",
        new() { ["kind"] = "model", ["types"] = inputs.Before.Length });

    private static int GroupsIn(IEnumerable<ChannelSetting> channels) =>
        channels.DistinctBy(channel => (channel.Group, channel.Vlan)).Count();

    private static IEnumerable<string[]> TableOf(IEnumerable<ChannelSetting> channels)
    {
        var rows = channels
            .Select(channel => new[]
            {
                $"{channel.Group}", channel.Source?.ToString() ?? "any",
                channel.Rate == Rate.Zero ? "none" : $"{channel.Rate}",
                (channel.Burst ?? ChannelSetting.DefaultBurst).InWords(),
                channel.PacketSize is { } bytes ? $"{bytes} B" : "auto",
                $"{channel.MaxDelay}", $"{channel.Priority}", channel.Name ?? "",
                channel.Vlan?.ToString() ?? (channel.ViewerVlans is null ? "any" : "0"),
                VlanIds.Format(channel.ViewerVlans),
                channel.Protect ? "yes" : "no", channel.DiverseFrom ?? "",
            })
            .Prepend(
            [
                "Group", "Source", "Rate", "Burst", "Packet size", "Bound", "Priority", "Name",
                "VLAN", "Viewer VLANs", "Protect", "Diverse from",
            ]);
        var hasVlans = channels.Any(channel => channel is not { Vlan: null, ViewerVlans: null });
        var hasProtection = channels.Any(channel => channel is not { Protect: false, DiverseFrom: null });
        return rows.Select(
            row => (string[])[.. row[..^4], .. hasVlans ? row[^4..^2] : [], .. hasProtection ? row[^2..] : []]);
    }

    private FileSummary Listing(IEnumerable<ChannelSetting> channels) => this with
    {
        Table = TableOf(channels),
        Lists = new()
        {
            ["channel_list"] = channels.Select(channel => new
            {
                channel.Name,
                Group = channel.Group.ToString(),
                Source = channel.Source?.ToString(),
                RateMbps = channel.Rate == Rate.Zero ? (double?)null : channel.Rate.Megabits,
                BurstMs = channel.Burst?.TotalMilliseconds,
                channel.PacketSize,
                MaxDelayMs = channel.MaxDelay.Limit?.TotalMilliseconds,
                channel.Priority,
                channel.Algorithm,
                channel.Vlan,
                ViewerVlans = channel.ViewerVlans is null ? null : VlanIds.Format(channel.ViewerVlans),
                channel.Protect,
                channel.DiverseFrom,
            }),
        },
    };
}
