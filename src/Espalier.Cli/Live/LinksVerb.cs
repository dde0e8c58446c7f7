using System.CommandLine;
using Espalier.Core;
using Espalier.Formats;
using Espalier.OpenFlow;
using Link = Espalier.Api.V1.Link;

namespace Espalier.Cli;

/// <summary>Lists the links, with where each figure came from.</summary>
internal sealed class LinksVerb : Verb
{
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
            ("FROM", link => End(link.From, link.Port)),
            ("TO", link => End(link.To, link.ToPort)),
            ("PORT NAME", link => link.Name),
            ("STATE", State),
            ("RESERVED", link => link.ReservedBps.AsRate()),
            ("DETOURS", link => link.BackupBps.AsRate()),
            ("FREE", link => Math.Max(0, link.ReservableBps - link.ReservedBps).AsRate()),
            ("CAPACITY", link => WithOrigin(link.CapacityBps.AsRate(), link.CapacityOrigin)),
            ("DELAY", link =>
                IsHostLink(link) && link.DelayMs == 0 ? "" : WithOrigin(link.DelayMs.AsDelay(), link.DelayOrigin)),
            ("COST", link => IsHostLink(link) ? "" : WithOrigin($"{link.Cost:0.###}", link.CostOrigin)),
            ("QUEUES", link => link.Queued ? "yes" : link.Queueing.Replace('_', ' ')),
            ("BUFFER", link => link.BufferBytes > 0 ? ByteSizes.InWords(link.BufferBytes) : ""),
            ("LONGEST WAIT", link => link.LongestWaitMs > 0 ? link.LongestWaitMs.AsDelay() : ""));
        foreach (var note in command.WantsJson() ? [] : Notes(links))
        {
            command.Print(note);
        }

        return ExitCode.Done;
    }

    private static IEnumerable<string> Notes(List<Link> links) =>
    [
        .. from link in links
           where link.Loss > 0
           let place = link.WireLoss > 0 ? "on the wire" : "in a queue"
           let hurt = link.Hurt.Select(each => $"{each.Viewers} of {each.Channel}").DefaultIfEmpty("none")
           select $"{End(link.From, link.Port)} loses {link.Loss:0.#%} {place}. Viewers behind it: {hurt.Listed()}.",
        .. from link in links
           where link.QueueObstacle != ""
           group End(link.From, link.Port) by link.QueueObstacle into same
           select $"No queues on {same.Listed()}: {same.Key}.",
    ];

    private static string State(Link link) =>
        (link.Blocked ? "blocked" : !link.Up ? "down" : link.Loss > 0 ? "lossy" : "up")
        + (link.Drained ? ", drained" : link.Avoided ? ", avoided" : "");

    private static bool IsHostLink(Link link) => link.From == "" || link.To == "";

    private static string End(string owner, uint port) =>
        owner == "" ? "hosts" : $"{owner}:{(port == PortNumber.Local ? "LOCAL" : port)}";

    private static string WithOrigin(string figure, string origin) => $"{figure} ({origin.Replace('_', ' ')})";
}
