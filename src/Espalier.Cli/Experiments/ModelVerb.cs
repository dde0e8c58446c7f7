using System.CommandLine;
using Espalier.Formats;
using Espalier.Simulation;
using Espalier.Simulation.Petri;

namespace Espalier.Cli;

/// <summary>Solves the PIM-SM load model, for given inputs or for those that a simulated session yields.</summary>
internal sealed class ModelVerb : Verb
{
    /// <summary>Above this share of dropped messages, the queue's limit shows in the figures.</summary>
    private const double NotableLoss = 1e-4;

    private readonly Argument<string> path = new("FILE")
    {
        Description = "The model's inputs, or a pim-session scenario to take them from",
    };

    private readonly Option<string?> plot = new("--plot")
    {
        Description = "Draw load and bandwidth into this SVG file",
        HelpName = "FILE",
    };

    private readonly Option<bool> json = Flags.Json();

    public ModelVerb()
        : base("model", "Solve the PIM-SM load model, before and after the three changes")
    {
        Add(path);
        Add(plot);
        Add(json);
        SetAction((command, stop) => Task.Run(() => Run(command, stop), stop));
    }

    public override IEnumerable<string> Examples =>
    [
        "espalier model examples/pim-sm-load.yaml --plot load.svg",
        "espalier model examples/pim-sm-session.yaml --json",
    ];

    private static LoadInputs Read(TextFile file, CancellationToken stop)
    {
        var top = Section.Open(file);
        if (!Scenario.Recognises(top))
        {
            return LoadInputs.Read(top);
        }

        var scenario = Scenario.Read(top);
        return scenario.Experiments is [SessionExperiment session]
            ? session.InputsOf(scenario.SeedOf(0), captures: null, stop)
            : throw file.Failure(top.LineOf("kind"), "only a pim-session scenario without a sweep gives the inputs");
    }

    private void Run(ParseResult command, CancellationToken stop)
    {
        var (file, picture) = (command.GetRequiredValue(path), command.GetValue(plot));
        if (picture is not null && !picture.EndsWith(".svg", StringComparison.OrdinalIgnoreCase))
        {
            throw new InputException(picture, 0, "the plot is an SVG picture, so its name must end in .svg");
        }

        var inputs = command.Read(file, new DiagnosticBag(), text => Read(text, stop));
        LoadSolution before, after;
        try
        {
            (before, after) = LoadModel.Solve(inputs);
        }
        catch (PetriNetException failure)
        {
            throw new InputException(file, 0, failure.Message);
        }

        if (Math.Max(before.Dropped, after.Dropped) is > NotableLoss and var dropped)
        {
            command.Note($"warning: the router cannot keep up, and {100 * dropped:0.##}% of messages find no room");
        }

        var report = new LoadReport(before, after);
        if (picture is not null)
        {
            OutputFolder.ForFile(picture).Write(Path.GetFileName(picture), report.ToSvg());
        }

        if (command.GetValue(json))
        {
            command.PrintJson(report.Json);
            return;
        }

        command.PrintTable(report.LoadTable);
        command.Print();
        command.PrintTable(report.BandwidthTable);
    }
}
