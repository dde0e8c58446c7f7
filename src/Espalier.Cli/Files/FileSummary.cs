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
                ["node_list"] = file.Descriptions.Values,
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
        var plain = new ChannelSetting(default(IpPrefix));
        var optional = ChannelKeys.All.Where(key => key.Topic is not null).GroupBy(key => key.Topic).Where(topic =>
            topic.Any(key => channels.Any(channel => !Equals(key.Json.Of(channel), key.Json.Of(plain)))));
        (string Heading, Func<ChannelSetting, string> Of)[] columns =
        [
            ("Group", channel => $"{channel.Group}"),
            ("Source", channel => channel.Source?.ToString() ?? "any"),
            .. CellsOf(ChannelKeys.All.Where(key => key.Topic is null)),
            ("Name", channel => channel.Name ?? ""),
            .. optional.SelectMany(CellsOf),
        ];
        return channels.Select(channel => Array.ConvertAll(columns, column => column.Of(channel)))
            .Prepend(Array.ConvertAll(columns, column => column.Heading));
    }

    private static IEnumerable<(string, Func<ChannelSetting, string>)> CellsOf(IEnumerable<ChannelKeys.Key> keys) =>
        keys.Where(key => key.Cell is not null).Select(key => key.Cell!.Value);

    private static Dictionary<string, object?> JsonOf(ChannelSetting channel) =>
        ChannelKeys.All.Select(key => (key.Json.Name, key.Json.Of(channel)))
            .Prepend(("source", channel.Source?.ToString()))
            .Prepend(("group", $"{channel.Group}"))
            .Prepend(("name", channel.Name))
            .ToDictionary();

    private FileSummary Listing(IEnumerable<ChannelSetting> channels) =>
        this with { Table = TableOf(channels), Lists = new() { ["channel_list"] = channels.Select(JsonOf) } };
}
