namespace Espalier.Formats;

/// <summary>Invalid input from a user. The message has one line for each cause, and is safe to print.</summary>
public sealed class InputException : Exception
{
    public InputException(string message)
        : base(message.Printable())
    {
    }

    public InputException(string file, int line, string message)
        : this([new Diagnostic(file, line, message)])
    {
    }

    public InputException(ImmutableArray<Diagnostic> problems)
        : base(string.Join('\n', problems)) => Problems = problems;

    /// <summary>The causes that lie in files; empty for a mistake on the command line.</summary>
    public ImmutableArray<Diagnostic> Problems { get; } = [];
}
