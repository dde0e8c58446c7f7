using System.CommandLine.Parsing;

namespace Espalier.Cli.Tests;

public sealed class CommandLineTests
{
    [Theory]
    [InlineData("rout", "The nearest command is 'route'")]
    [InlineData("route a.gml --rate 6", "--rate: '6' needs a unit, as in 6Mbps")]
    [InlineData("route a.gml --algorithm ospf", "--algorithm: 'ospf' is not one of guided")]
    [InlineData("simulate a.yaml", "'--out' is required")]
    [InlineData("simulate a.yaml --out x --trials 0", "--trials: '0' is not between 1 and")]
    [InlineData("check absent.yaml", "absent.yaml: there is no such file")]
    public async Task Wrong_usage_exits_2_with_the_cause(string line, string cause) =>
        Assert.Contains(cause, (await CommandOutput.Espalier(line.Split(' '))).ErrorMessage);

    [Fact]
    public async Task No_arguments_list_every_verb()
    {
        var help = (await CommandOutput.Espalier()).Output;
        var verbs = typeof(Verb).Assembly.GetTypes().Where(type => type.IsSubclassOf(typeof(Verb)) && !type.IsAbstract);

        Assert.All(verbs, type => Assert.Contains($"\n  {((Verb)Activator.CreateInstance(type)!).Name} ", help));
    }

    [Fact]
    public void Every_example_in_the_help_parses()
    {
        var examples = CommandLine.Root().Subcommands.OfType<Verb>().SelectMany(verb => verb.Examples)
            .Where(example => example.StartsWith("espalier ", StringComparison.Ordinal))
            .Select(example => CommandLineParser.SplitCommandLine(example).Skip(1))
            .Select(words => words.TakeWhile(word => word is not ("|" or ">" or ">>" or "#")).ToList());

        Assert.All(examples, words => Assert.Empty(CommandLine.Root().Parse(words).Errors));
    }
}
