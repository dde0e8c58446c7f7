using System.CommandLine;

namespace Espalier.Cli;

/// <summary>Prints a shell's completion script, which asks this program for the words that fit.</summary>
internal sealed class CompletionVerb : Verb
{
    public CompletionVerb()
        : base("completion", "Print the script that completes commands and options in a shell")
    {
        var shell = new Argument<string>("SHELL") { Description = "The shell that will read the script" };
        Add(shell.AcceptOnlyFromAmong("bash", "zsh", "fish"));
        SetAction(command => command.InvocationConfiguration.Output.Write(
            File.ReadAllText(WhereVerb.Shipped("packaging", "completions", $"espalier.{command.GetValue(shell)}"))));
    }

    public override IEnumerable<string> Examples =>
    [
        "source <(espalier completion bash)",
        "espalier completion fish > ~/.config/fish/completions/espalier.fish",
    ];
}
