using System.CommandLine;
using System.Net;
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

    /// <summary>An option that takes a VLAN id, or 0 for the untagged network.</summary>
    public static Option<ushort?> Vlan(string description) =>
        Parsed<ushort?>("--vlan", "ID", description, text => VlanIds.Parse(text));

    /// <summary>An option that takes a whole number from 1 up to a limit.</summary>
    public static Option<int?> Count(string name, int max, string description) => Parsed<int?>(name, "N", description,
        text => Values.Parse<int>(text) is var count && count >= 1 && count <= max
            ? count
            : throw new FormatException($"{text.Quoted()} is not between 1 and {max}"));

    /// <summary>An option that takes an address and a port. A port alone is on loopback.</summary>
    public static Option<IPEndPoint> Address(string name, string description) =>
        Parsed(name, "ADDRESS:PORT", description, ParseAddress);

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

    private static IPEndPoint ParseAddress(string text)
    {
        var (host, port) = text.LastIndexOf(':') is >= 0 and var colon
            ? (text[..colon], text[(colon + 1)..])
            : ("", text);
        var address = host is "" or "localhost" ? IPAddress.Loopback : null;
        return ushort.TryParse(port, out var number) && (address is not null || IPAddress.TryParse(host, out address))
            ? new IPEndPoint(address, number)
            : throw new FormatException($"{text.Quoted()} is not an address and a port, such as 127.0.0.1:6653");
    }
}
