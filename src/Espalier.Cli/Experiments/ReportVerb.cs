using System.CommandLine;
using Espalier.Formats;
using Espalier.Simulation;

namespace Espalier.Cli;

/// <summary>Turns measured samples into a report.</summary>
internal sealed class ReportVerb : Verb
{
    private readonly Argument<string> path = new("SAMPLES")
    {
        Description = "A CSV file with the columns series, measure and value",
    };

    private readonly Option<string> output = new("--out")
    {
        Description = "The folder for report.html, results.csv and results.json, or the name of one .html file",
        HelpName = "DIR",
        Required = true,
    };

    private readonly Option<string?> title = new("--title") { Description = "The report's title", HelpName = "TEXT" };
    private readonly Option<string?> encoding = Flags.Encoding();
    private readonly Option<bool> json = Flags.Json();

    public ReportVerb()
        : base("report", "Set measured distributions side by side in a report")
    {
        Add(path);
        Add(output);
        Add(title);
        Add(encoding);
        Add(json);
        SetAction(Run);
    }

    public override IEnumerable<string> Examples =>
        ["espalier report samples.csv --out results --title \"Join delay\""];

    private void Run(ParseResult command)
    {
        var (samples, target) = (command.GetRequiredValue(path), command.GetRequiredValue(output));
        var report = new DistributionReport(
            command.GetValue(title) ?? Path.GetFileNameWithoutExtension(samples),
            command.Read(samples, new DiagnosticBag(), Distribution.Read, command.GetValue(encoding)));

        var pageAlone = target.EndsWith(".html", StringComparison.OrdinalIgnoreCase);
        var (folder, page) = pageAlone
            ? (OutputFolder.ForFile(target), Path.GetFileName(target))
            : (new OutputFolder(target), ResultReport.PageName);
        if (!pageAlone)
        {
            if (Path.GetFullPath(folder.PathOf("results.csv")) == Path.GetFullPath(samples))
            {
                throw new InputException(samples, 0, "the results would replace this file; give another --out");
            }

            folder.WriteCsv("results.csv", report.Csv);
            folder.Write("results.json", Json.Write(report.Json) + "\n");
        }

        folder.Write(page, report.ToHtml());
        if (command.GetValue(json))
        {
            command.PrintJson(report.Json);
        }
        else
        {
            command.PrintTable(report.Table);
        }

        command.Note($"The report is {(pageAlone ? target : folder.PathOf(page))}");
    }
}
