using System.Text.Json;

namespace Espalier.Cli.Tests;

/// <summary>What one command line printed, and how it ended.</summary>
internal sealed record CommandOutput(int Code, string Output, string Error)
{
    /// <summary>Standard output as JSON. The command must have succeeded.</summary>
    public JsonElement Json
    {
        get
        {
            Assert.True(Code == ExitCode.Done, Error);
            return JsonElement.Parse(Output);
        }
    }

    /// <summary>Standard error. The command must have exited with a usage error, and printed no result.</summary>
    public string ErrorMessage
    {
        get
        {
            Assert.Equal((ExitCode.Usage, ""), (Code, Output));
            return Error;
        }
    }

    public static async Task<CommandOutput> Espalier(params string[] arguments)
    {
        using StringWriter output = new(), error = new();
        return new CommandOutput(
            await CommandLine.RunAsync(arguments, output, error), output.ToString(), error.ToString());
    }

    /// <summary>The strings in an array of the JSON.</summary>
    public List<string> Strings(string name) => [.. Json.GetProperty(name).EnumerateArray().Select(item => $"{item}")];

    public double Number(string name) => Json.GetProperty(name).GetDouble();
}
