using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Invocation;

namespace Espalier.Cli;

/// <summary>Prints the usual help, then the examples of the verb that it is about.</summary>
internal sealed class HelpWithExamples(HelpAction standardHelp) : SynchronousCommandLineAction
{
    public override bool ClearsParseErrors => true;

    public override int Invoke(ParseResult parseResult)
    {
        var code = standardHelp.Invoke(parseResult);
        var command = parseResult.CommandResult.Command;
        var examples = command.Parents.Prepend(command).OfType<Verb>().SelectMany(verb => verb.Examples).ToList();
        if (examples.Count > 0)
        {
            parseResult.InvocationConfiguration.Output.WriteLine($"Examples:\n  {string.Join("\n  ", examples)}\n");
        }

        return code;
    }
}
