using System.CommandLine;
using Espalier.Formats;

namespace Espalier.Cli;

/// <summary>Makes the options that several commands share.</summary>
internal static class Flags
{
    public static Option<bool> Json() =>
        new("--json") { Description = "Print JSON, and nothing else, on standard output" };

    public static Option<string?> Encoding() => new("--encoding")
    {
        Description = "The code page of a file that is not Unicode, such as gbk or windows-1250",
        HelpName = "NAME",
    };

    /// <summary>An option that is spelled as in files: a rate, a time, a bound, a percentage or an address.</summary>
    public static Option<T> Value<T>(string name, string placeholder, string description) =>
        Parsed(name, placeholder, description, Values.Parse<T>);

    /// <summary>An option that takes a whole number from 1 up to a limit.</summary>
    public static Option<int?> Count(string name, int most, string description) => Parsed<int?>(name, "N", description,
        text => Values.Parse<int>(text) is var count && count >= 1 && count <= most
            ? count
            : throw new FormatException($"{text.Quoted()} is not between 1 and {most}"));

    /// <summary>An option whose parser throws <see cref="FormatException"/> with a message for the user.</summary>
    public static Option<T> Parsed<T>(
        string name, string placeholder, string description, Func<string, T> parse) => new(name)
        {
            Description = description,
            HelpName = placeholder,
            Arity = ArgumentArity.ExactlyOne,
            CustomParser = argument =>
            {
                try
                {
                    return parse(argument.Tokens[^1].Value);
                }
                catch (FormatException failure)
                {
                    argument.AddError($"{name}: {failure.Message}");
                    return default;
                }
            },
        };
}
