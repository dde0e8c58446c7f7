using System.CommandLine;
using Espalier.Api.V1;
using Espalier.Formats;
using Grpc.Core;

namespace Espalier.Cli;

/// <summary>Prints a running controller's store, network or audience as a file.</summary>
internal sealed class ExportVerb : Verb
{
    public ExportVerb()
        : base("export", "Print a backup of the store, or the network and its audience for the simulator")
    {
        var since = HistoryVerb.Time("--since", "Begin with those who were watching then");
        var until = HistoryVerb.Time("--until", "None after then");
        AddExport(
            new("state", "Print what commands have stored, as YAML for 'import'"),
            (_, client, options) => client.ExportStateAsync(new(), options));
        AddExport(
            new("topology", "Print the switches and working links, as GraphML"),
            (_, client, options) => client.ExportTopologyAsync(new(), options));
        AddExport(
            new("joins", "Print the history's joins and leaves, as a CSV trace") { since, until },
            (command, client, options) => client.ExportJoinsAsync(
                new() { Since = HistoryVerb.TimeOf(command, since), Until = HistoryVerb.TimeOf(command, until) },
                options));
    }

    public override IEnumerable<string> Examples =>
    [
        "espalier export state > state.yaml",
        "espalier export topology > network.graphml",
        "espalier export joins --since \"yesterday 19:00\" --until \"yesterday 23:00\" > joins.csv",
    ];

    private void AddExport(
        Command export, Func<ParseResult, Transfer.TransferClient, CallOptions, AsyncUnaryCall<ExportedFile>> call)
    {
        export.SetLiveAction(async (command, controller) =>
        {
            var file = await controller.TransferAsync((client, options) => call(command, client, options));
            foreach (var warning in file.Warnings)
            {
                command.Note($"warning: {warning}");
            }

            if (command.WantsJson())
            {
                return command.Show(file);
            }

            await command.InvocationConfiguration.Output.WriteAsync(file.Text);
            return ExitCode.Done;
        });
        Add(export);
    }
}

/// <summary>Restores a running controller's store from what <c>export state</c> printed.</summary>
internal sealed class ImportVerb : Verb
{
    private readonly Argument<string> file = new("FILE") { Description = "What 'export state' printed" };
    private readonly Option<bool> force = new("--force")
    {
        Description = "Do it even if it removes entries that the file lacks, or a first line-up stops streams",
    };

    public ImportVerb()
        : base("import", "Restore the store from a backup, whole or not at all")
    {
        Add(file);
        Add(force);
        this.SetLiveAction(RunAsync);
    }

    public override IEnumerable<string> Examples => ["espalier import state.yaml", "espalier import old.yaml --force"];

    private async Task<int> RunAsync(ParseResult command, ControllerConnection controller)
    {
        var path = command.GetRequiredValue(file);
        var request = new ImportStateRequest
        {
            Text = command.Read(path, new DiagnosticBag(), read => read.Text),
            FileName = path,
            Force = command.GetValue(force),
        };
        try
        {
            var done = await controller.TransferAsync((client, options) => client.ImportStateAsync(request, options));
            return command.Show(
                done,
                $"Imported {path}: {done.Added} added, {done.Changed} changed, {done.Removed} removed, "
                + $"{done.Unchanged} unchanged.");
        }
        catch (RpcException failure) when (failure.StatusCode == StatusCode.InvalidArgument)
        {
            // Each of the file's errors has a line of its own.
            Array.ForEach(failure.Status.Detail.Split('\n'), line => command.Note($"error: {line}"));
            return ExitCode.Usage;
        }
    }
}
