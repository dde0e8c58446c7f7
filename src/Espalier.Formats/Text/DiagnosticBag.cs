namespace Espalier.Formats;

/// <summary>Collects the errors and warnings of reading files, so that all are reported at once.</summary>
public sealed class DiagnosticBag
{
    private readonly List<Diagnostic> errors = [];
    private readonly List<Diagnostic> warnings = [];
    private readonly List<string> files = [];
    private int unlistedWarnings;

    public int ErrorCount => errors.Count;

    public ImmutableArray<Diagnostic> Warnings => unlistedWarnings == 0
        ? [.. warnings]
        : [.. warnings, new Diagnostic(warnings[^1].File, 0, $"and {unlistedWarnings} more warnings")];

    /// <summary>The full path of each file that was opened, or looked for.</summary>
    public ImmutableArray<string> Files => [.. files.Select(Path.GetFullPath).Distinct()];

    public void Opened(string path) => files.Add(path);

    public void Error(string file, int line, string message)
    {
        errors.Add(new Diagnostic(file, line, message));
        if (errors.Count == InputLimits.Problems)
        {
            throw new InputException([.. InOrder(), new Diagnostic(file, 0, $"stopped after {errors.Count} errors")]);
        }
    }

    public void Warn(string file, int line, string message)
    {
        var warning = new Diagnostic(file, line, message);
        if (warnings.Contains(warning))
        {
            return;
        }

        if (warnings.Count < InputLimits.Problems)
        {
            warnings.Add(warning);
        }
        else
        {
            unlistedWarnings++;
        }
    }

    /// <summary>
    /// Runs a step that may throw for one file, and keeps its errors so that others can still be read.
    /// </summary>
    public void Capture(Action step)
    {
        try
        {
            step();
        }
        catch (InputException failure) when (errors.Count < InputLimits.Problems && !failure.Problems.IsEmpty)
        {
            foreach (var problem in failure.Problems.Except(errors).ToList())
            {
                Error(problem.File, problem.Line, problem.Message);
            }
        }
    }

    public void ThrowIfFailed()
    {
        if (errors.Count > 0)
        {
            throw new InputException([.. InOrder()]);
        }
    }

    private IEnumerable<Diagnostic> InOrder() =>
        errors.Distinct().OrderBy(error => files.IndexOf(error.File)).ThenBy(error => error.Line);
}
