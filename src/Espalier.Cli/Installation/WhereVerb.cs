using System.CommandLine;

namespace Espalier.Cli;

/// <summary>Says where the files are that come with this copy of the program.</summary>
internal sealed class WhereVerb : Verb
{
    private static readonly OrderedDictionary<string, string> Places = new()
    {
        ["plugin"] = Shipped("mininet", "espalier.py"),
        ["mininet"] = Shipped("mininet"),
        ["examples"] = Shipped("examples"),
        ["dashboards"] = Shipped("dashboards"),
        ["template"] = Shipped("template"),
        ["service"] = Shipped("packaging", "espalier.service"),
        ["sidecar-service"] = Shipped("packaging", "espalier-sidecar.service"),
    };

    private readonly Argument<string?> part = new("PART")
    {
        Description = $"Print this path alone: {string.Join(", ", Places.Keys)}",
        HelpName = "PART",
        Arity = ArgumentArity.ZeroOrOne,
    };

    private readonly Option<bool> json = Flags.Json();

    public WhereVerb()
        : base("where", "Say where this copy keeps its Mininet plug-in, examples and other files")
    {
        part.AcceptOnlyFromAmong([.. Places.Keys]);
        Add(part);
        Add(json);
        SetAction(Run);
    }

    public override IEnumerable<string> Examples =>
    [
        "espalier where",
        "sudo mn --custom \"$(espalier where plugin)\" --controller espalier --topo torus,3,3",
    ];

    /// <summary>The path of a file that the build copies beside the program.</summary>
    public static string Shipped(params string[] names) => Path.Combine([AppContext.BaseDirectory, .. names]);

    private void Run(ParseResult command)
    {
        var chosen = command.GetValue(part);
        if (command.GetValue(json))
        {
            command.PrintJson(Places.Where(place => chosen is null || place.Key == chosen).ToDictionary());
        }
        else if (chosen is null)
        {
            command.PrintTable(Places.Select(place => new[] { place.Key, place.Value }));
        }
        else
        {
            command.Print(Places[chosen]);
        }
    }
}
