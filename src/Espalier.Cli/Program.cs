using System.CommandLine;
using Espalier.Cli;

var root = new RootCommand("An OpenFlow 1.3 controller for multicast with guarantees.");
var verbs = typeof(Verb).Assembly.GetTypes().Where(type => type.IsSubclassOf(typeof(Verb)) && !type.IsAbstract);
foreach (var verb in verbs.Select(type => (Verb)Activator.CreateInstance(type)!).OrderBy(verb => verb.Name))
{
    root.Add(verb);
}

var parsed = root.Parse(args);
var code = await parsed.InvokeAsync();
return parsed.Errors.Count > 0 ? ExitCode.Usage : code;
