using System.CommandLine;
using Espalier.Api.V1;
using Espalier.Formats;
using Espalier.OpenFlow;

namespace Espalier.Cli;

/// <summary>Lists the links, with where each figure came from.</summary>
internal sealed class LinksVerb : Verb
{
    private const int MostNamed = 5;

    public LinksVerb()
        : base("links", "List the links: what is reserved, their queues, and where each figure came from") =>
        this.SetLiveAction(RunAsync);

    public override IEnumerable<string> Examples => ["espalier links", "espalier links --json"];

    private static async Task<int> RunAsync(ParseResult command, ControllerConnection controller)
    {
        var links = await controller.ListAsync(
            (client, token, options) => client.ListLinksAsync(new() { PageToken = token }, options),
            page => (page.Links.AsEnumerable(), page.NextPageToken));
        command.ShowTable(
            "links",
            links,
            ("FROM", PortOf),
            ("TO", link => link.To == "" ? "hosts" : $"{link.To}:{link.ToPort}"),
            ("STATE", link => link.Blocked ? "blocked" : link.Up ? "up" : "down"),
            ("RESERVED", link => link.ReservedBps.AsRate()),
            ("DETOURS", link => link.BackupBps.AsRate()),
            ("FREE", link => Math.Max(0, link.ReservableBps - link.ReservedBps).AsRate()),
            ("CAPACITY", link => WithOrigin(link.CapacityBps.AsRate(), link.CapacityOrigin)),
            ("DELAY", link =>
                link.To == "" && link.DelayMs == 0 ? "" : WithOrigin(link.DelayMs.AsDelay(), link.DelayOrigin)),
            ("COST", link => link.To == "" ? "" : WithOrigin($"{link.Cost:0.###}", link.CostOrigin)),
            ("QUEUES", link => link.Queued ? "yes" : link.Queueing.Replace('_', ' ')),
            ("BUFFER", link => link.BufferBytes > 0 ? ByteSizes.InWords(link.BufferBytes) : ""),
            ("LONGEST WAIT", link => link.LongestWaitMs > 0 ? link.LongestWaitMs.AsDelay() : ""));
        foreach (var same in links.Where(link => link.QueueObstacle != "" && !command.WantsJson())
            .GroupBy(link => link.QueueObstacle, PortOf))
        {
            var more = same.Count() > MostNamed ? $" and {same.Count() - MostNamed} more" : "";
            command.Print($"No queues on {string.Join(", ", same.Take(MostNamed))}{more}: {same.Key}.");
        }

        return ExitCode.Done;
    }

    private static string PortOf(Link link) =>
        link.Port == PortNumber.Local ? $"{link.From}:LOCAL" : $"{link.From}:{link.Port}";

    private static string WithOrigin(string figure, string origin) => $"{figure} ({origin.Replace('_', ' ')})";
}
