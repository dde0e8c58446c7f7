using System.CommandLine;
using Espalier.Formats;

namespace Espalier.Cli;

/// <summary>
/// A top-level command. <see cref="CommandLine"/> lists them. An <see cref="InputException"/> that leaves its
/// action is printed without a stack trace, and exits with <see cref="ExitCode.Usage"/>.
/// </summary>
internal abstract class Verb(string name, string description) : Command(name, description)
{
    /// <summary>Whole command lines, shown at the end of this command's help.</summary>
    public virtual IEnumerable<string> Examples => [];
}
