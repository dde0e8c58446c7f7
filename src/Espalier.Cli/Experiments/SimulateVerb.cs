using System.CommandLine;
using Espalier.Formats;
using Espalier.Simulation;

namespace Espalier.Cli;

/// <summary>Runs a scenario's trials, and writes their report.</summary>
internal sealed class SimulateVerb : Verb
{
    private readonly Argument<string> path =
        new("SCENARIO") { Description = "A YAML file that describes the experiment" };

    private readonly Option<string> output = new("--out")
    {
        Description = "The folder for the report, its plots, and the CSV and JSON files",
        HelpName = "DIR",
        Required = true,
    };

    private readonly Option<int?> trials =
        Flags.Count("--trials", Scenario.MaxTrials, "The number of trials, in place of the scenario's");

    private readonly Option<int?> seed = Flags.Value<int?>("--seed", "N", "The seed, in place of the scenario's");
    private readonly Option<int?> threads =
        Flags.Count("--threads", 4096, "Trials to run at once [default: all cores]");
    private readonly Option<bool> script = new("--script")
    {
        Description = $"Also write {TrialScript.FileName}: each trial's network and joins, and what became of each",
    };

    private readonly Option<bool> raw = new("--raw")
    {
        Description = "Also write joins.csv and links.csv, with a row for each join and link of each series and trial",
    };

    private readonly PluginOption plugins = new();
    private readonly Option<bool> json = Flags.Json();

    public SimulateVerb()
        : base("simulate", "Compare algorithms over many trials, and write a report")
    {
        Add(path);
        Add(output);
        Add(trials);
        Add(seed);
        Add(threads);
        Add(script);
        Add(raw);
        Add(plugins);
        Add(json);
        SetAction(RunAsync);
    }

    public override IEnumerable<string> Examples =>
    [
        "espalier simulate examples/cfqmrp-bound.yaml --out results",
        "espalier simulate mine.yaml --out results --trials 20 --seed 7",
        "espalier simulate mine.yaml --out results --plugin widest.py",
    ];

    private async Task<int> RunAsync(ParseResult command, CancellationToken stop)
    {
        using var added = plugins.Load(command);
        var diagnostics = new DiagnosticBag();
        var scenario = command.Read(
            command.GetRequiredValue(path), diagnostics, file => Scenario.Read(Section.Open(file)));
        scenario = scenario with
        {
            Trials = command.GetValue(trials) ?? scenario.Trials,
            Seed = command.GetValue(seed) ?? scenario.Seed,
            Plugins = added.Digests,
        };
        var multicast = scenario.Experiments.OfType<MulticastExperiment>().ToList();
        if (multicast.Count == 0 && Array.Find([script, raw], command.GetValue) is { } flag)
        {
            throw new InputException($"{flag.Name} needs a scenario of the kind multicast, not {scenario.Kind}");
        }

        var folder = new OutputFolder(command.GetRequiredValue(output));
        if (command.GetValue(raw) && RawFiles.Names.Select(name => Path.GetFullPath(folder.PathOf(name)))
            .FirstOrDefault(diagnostics.Files.Contains) is { } input)
        {
            throw new InputException(input, 0, "--raw would replace this file; give another --out");
        }

        var played = command.GetValue(script) ? new TrialScript(scenario) : null;
        using var rows = command.GetValue(raw) ? new RawFiles(scenario, folder) : null;
        multicast.ForEach(each => each.Recordings.AddRange(new IRecording?[] { played, rows }.OfType<IRecording>()));

        // The debugger needs the terminal to itself.
        var atOnce = command.GetValue(threads) ?? Environment.ProcessorCount;
        var results = added.HasBreakpoint
            ? await Results.RunAsync(scenario, threads: 1, stop: stop)
            : await RunProgress.ShowAsync(
                scenario.Experiments.Length * scenario.Trials,
                command.InvocationConfiguration.Error,
                advanced => Results.RunAsync(scenario, atOnce, advanced, stop));

        new ResultReport(results, diagnostics.Warnings).Write(folder);
        scenario.Experiments[0].WriteExtras(scenario.SeedOf(0), folder, stop);
        if (played is not null)
        {
            folder.Write(TrialScript.FileName, Json.Write(played.Json) + "\n");
        }

        Print(command, new ResultTables(results));
        results.Faults.ToList().ForEach(fault => command.Note($"error: {fault}"));
        command.Note($"The report is {folder.PathOf(ResultReport.PageName)}");
        return results.Faults.Any() ? ExitCode.Failed : ExitCode.Done;
    }

    private void Print(ParseResult command, ResultTables tables)
    {
        if (command.GetValue(json))
        {
            command.PrintJson(tables.Json);
            return;
        }

        foreach (var (index, table) in tables.Summaries.Index())
        {
            if (index > 0)
            {
                command.Print();
            }

            command.PrintTable(table);
        }
    }
}
