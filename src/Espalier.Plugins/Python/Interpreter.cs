using System.ComponentModel;
using System.Diagnostics;
using Espalier.Formats;

namespace Espalier.Plugins;

/// <summary>Finds the Python that runs users' files.</summary>
internal static class Interpreter
{
    private const string Variable = "ESPALIER_PYTHON";
    private const string Probe =
        "import importlib.util, sys; sys.exit(sys.version_info < (3, 8) or not importlib.util.find_spec('networkx'))";

    private static readonly TimeSpan ProbeTimeout = TimeSpan.FromSeconds(30);

    /// <summary>The one that the variable names, or else the first on the PATH that has NetworkX.</summary>
    /// <exception cref="InputException">There is none.</exception>
    public static string Find()
    {
        if (Environment.GetEnvironmentVariable(Variable) is { Length: > 0 } chosen)
        {
            return HasNetworkX(chosen) ? chosen : throw new InputException(
                $"${Variable} is {chosen}, which is not Python 3.8 or later with NetworkX.");
        }

        return (Environment.GetEnvironmentVariable("PATH") ?? "")
            .Split(Path.PathSeparator, StringSplitOptions.RemoveEmptyEntries)
            .Select(folder => Path.Combine(folder, "python3"))
            .Where(File.Exists)
            .FirstOrDefault(HasNetworkX)
            ?? throw new InputException("No python3 on the PATH has NetworkX and is 3.8 or later. Install it, as with "
                + $"`apt install python3-networkx` or `pip install networkx`, or set ${Variable}.");
    }

    private static bool HasNetworkX(string interpreter)
    {
        try
        {
            using var probe = Process.Start(new ProcessStartInfo(interpreter, ["-c", Probe])
            {
                RedirectStandardInput = true,
                RedirectStandardOutput = true,
                RedirectStandardError = true,
            })!;
            if (probe.WaitForExit(ProbeTimeout))
            {
                return probe.ExitCode == 0;
            }

            probe.Kill(entireProcessTree: true);
            return false;
        }
        catch (Win32Exception)
        {
            return false;
        }
    }
}
