using System.CommandLine;

namespace Espalier.Cli;

/// <summary>A top-level command. Every subclass is offered by <c>espalier</c>.</summary>
internal abstract class Verb(string name, string description) : Command(name, description);
