using System.CommandLine;
using System.CommandLine.Help;
using Espalier.Formats;
using Espalier.Plugins;

namespace Espalier.Cli;

/// <summary>Runs one command line, and turns what goes wrong into a message and an exit code.</summary>
public static class CommandLine
{
    public static async Task<int> RunAsync(string[] arguments, TextWriter output, TextWriter error)
    {
        // Response files are off, since a name may start with @.
        var parsed = Root().Parse(arguments is [] ? ["--help"] : arguments, new() { ResponseFileTokenReplacer = null });
        if (parsed.Errors.Count > 0)
        {
            foreach (var problem in parsed.Errors.Select(problem => problem.Message).Distinct())
            {
                error.WriteLine($"error: {problem.Replace("\n\t", " ").Printable()}");
            }

            error.WriteLine(Advice(parsed));
            return ExitCode.Usage;
        }

        try
        {
            return await parsed.InvokeAsync(
                new() { Output = output, Error = error, EnableDefaultExceptionHandler = false });
        }
        catch (InputException failure)
        {
            foreach (var line in failure.Message.Split('\n'))
            {
                error.WriteLine($"error: {line}");
            }

            return ExitCode.Usage;
        }
        catch (Exception failure) when (PluginSet.Threw(failure))
        {
            error.WriteLine($"error: a plug-in's agent threw {failure}");
            error.WriteLine("'espalier verify' looks for the smallest network on which it does.");
            return ExitCode.Failed;
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            error.WriteLine($"error: {failure.Message.Printable()}");
            return ExitCode.Failed;
        }
        catch (Exception failure) when (failure.GetBaseException() is DllNotFoundException unloaded)
        {
            error.WriteLine($"error: Espalier needs glibc 2.28 or later, and its own files. {unloaded.Message}");
            return ExitCode.Failed;
        }
        catch (OperationCanceledException)
        {
            error.WriteLine("Stopped.");
            return ExitCode.Failed;
        }
    }

    public static RootCommand Root()
    {
        var root = new RootCommand("An OpenFlow 1.3 controller for multicast with guarantees.");
        foreach (var verb in Verbs())
        {
            root.Add(verb);
        }

        var help = root.Options.OfType<HelpOption>().Single();
        help.Action = new HelpWithExamples((HelpAction)help.Action!);
        return root;
    }

    /// <summary>In the order of the help: running, queries, changes, experiments, and installation.</summary>
    private static Verb[] Verbs() =>
    [
        new RunVerb(), new ConnectVerb(), new SidecarVerb(), new CheckVerb(),
        new StatusVerb(), new SwitchesVerb(), new LinksVerb(), new ChannelsVerb(), new ViewersVerb(),
        new RoutersVerb(), new ReservationsVerb(), new TreeVerb(), new WhyVerb(), new ImpactVerb(), new WatchVerb(),
        new HistoryVerb(), new ExportVerb(), new ImportVerb(),
        new ChannelVerb(), new JoinVerb(), new LeaveVerb(), new ReserveVerb(), new ReleaseVerb(),
        new DrainVerb(), new UndrainVerb(), new ForgetVerb(),
        new RouteVerb(), new SimulateVerb(), new VerifyVerb(), new ModelVerb(), new ReportVerb(), new StormVerb(),
        new WhereVerb(), new CompletionVerb(),
    ];

    private static string Advice(ParseResult parsed) => parsed.CommandResult.Command switch
    {
        RootCommand root when parsed.UnmatchedTokens is [var word, ..] && !word.StartsWith('-') =>
            $"The nearest command is '{Names.Nearest(word, root.Subcommands.Select(verb => verb.Name))}'. "
            + "See 'espalier --help'.",
        RootCommand => "See 'espalier --help'.",
        var command when command.Parents.FirstOrDefault() is Verb verb =>
            $"See 'espalier {verb.Name} {command.Name} --help'.",
        var command => $"See 'espalier {command.Name} --help'.",
    };
}
