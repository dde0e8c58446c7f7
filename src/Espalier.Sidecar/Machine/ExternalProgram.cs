using System.ComponentModel;
using System.Diagnostics;

namespace Espalier.Sidecar.Machine;

/// <summary>Runs one of the machine's programs. No shell is involved.</summary>
internal static class ExternalProgram
{
    private static readonly TimeSpan Timeout = TimeSpan.FromSeconds(20);

    /// <returns>What it printed.</returns>
    /// <exception cref="IOException">It is missing, has failed, or did not end. The message is one line.</exception>
    public static async Task<string> RunAsync(
        string name, string[] arguments, CancellationToken stop, IEnumerable<string>? input = null)
    {
        using var process = Start(name, arguments);
        var (output, error) = (process.StandardOutput.ReadToEndAsync(stop), process.StandardError.ReadToEndAsync(stop));
        try
        {
            await Task.WhenAll(WriteAsync(process, input ?? []), process.WaitForExitAsync(stop))
                .WaitAsync(Timeout, stop);
        }
        catch (TimeoutException)
        {
            process.Kill();
            throw new IOException($"`{name}` did not end within {Timeout.InWords()}");
        }

        var said = (await error).Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)
            .FirstOrDefault(line => !line.StartsWith("Warning:", StringComparison.Ordinal));
        return process.ExitCode == 0
            ? await output
            : throw new IOException($"`{name}` failed ({said?.TrimEnd('.') ?? $"exit code {process.ExitCode}"})");
    }

    private static Process Start(string name, string[] arguments)
    {
        // Debian leaves the two sbin folders out of an ordinary user's PATH.
        var path = $"{Environment.GetEnvironmentVariable("PATH")}:/usr/sbin:/sbin"
            .Split(':', StringSplitOptions.RemoveEmptyEntries)
            .Select(folder => Path.Join(folder, name))
            .FirstOrDefault(File.Exists) ?? throw new IOException($"`{name}` is not installed");
        try
        {
            return Process.Start(new ProcessStartInfo(path, arguments)
            {
                RedirectStandardInput = true,
                RedirectStandardOutput = true,
                RedirectStandardError = true,
            })!;
        }
        catch (Win32Exception failure)
        {
            throw new IOException(
                $"`{name}` cannot be started ({new Win32Exception(failure.NativeErrorCode).Message})");
        }
    }

    private static async Task WriteAsync(Process process, IEnumerable<string> lines)
    {
        // A program that fails stops reading, and its own message then says more than the broken pipe's.
        await WriteAllAsync().ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

        async Task WriteAllAsync()
        {
            await using var input = process.StandardInput;
            await input.WriteAsync(string.Concat(lines.Select(line => $"{line}\n")));
        }
    }
}
