using System.ComponentModel;
using System.Diagnostics;
using System.Text;
using Espalier.Core;

namespace Espalier.Plugins;

/// <summary>One process of <c>worker.py</c>. What the user's code prints goes straight to our standard error.</summary>
internal sealed class WorkerProcess : IDisposable
{
    /// <summary>The exit code of a process that SIGALRM has ended.</summary>
    private const int EndedByAlarm = 128 + 14;

    private static readonly string Script = Path.Combine(AppContext.BaseDirectory, "python", "worker.py");
    private static readonly TimeSpan StartTimeout = TimeSpan.FromMinutes(1);

    /// <summary>A worker ends itself when its time is up. One that cannot is killed this much later.</summary>
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(2);

    private readonly Process process;
    private readonly Timer deadline;
    private volatile bool isOverdue;

    private WorkerProcess(Process process)
    {
        this.process = process;
        deadline = new Timer(_ =>
        {
            isOverdue = true;
            Kill();
        });
    }

    public bool HasEnded => process.HasExited;

    /// <summary>Null if the interpreter does not get as far as reading requests.</summary>
    public static WorkerProcess? Start(string interpreter)
    {
        var start = new ProcessStartInfo(interpreter, ["-B", Script])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            StandardOutputEncoding = Encoding.UTF8,

            // Or the order of a set of names would change from run to run.
            Environment = { ["PYTHONHASHSEED"] = "0" },
        };
        WorkerProcess worker;
        try
        {
            worker = new WorkerProcess(Process.Start(start)!);
        }
        catch (Win32Exception)
        {
            return null;
        }

        if (worker.ReadUntil(line => line == "ready", default, StartTimeout, []) is not null)
        {
            return worker;
        }

        worker.Dispose();
        return null;
    }

    /// <summary>Sends a request, and waits for the reply or for the end of the process.</summary>
    public WorkerReply Call(ReadOnlyMemory<byte> request, TimeSpan timeout)
    {
        List<string> lastWords = [];
        if (ReadUntil(line => line.StartsWith('{'), request, timeout + Grace, lastWords) is { } reply)
        {
            return WorkerReply.Parse(reply);
        }

        process.WaitForExit(Grace);
        Kill();
        process.WaitForExit();
        var failure = isOverdue || process.ExitCode == EndedByAlarm
            ? $"did not answer within {timeout.InWords()}"
            : $"crashed: {Cause(lastWords)}";

        // faulthandler lists the innermost frame first.
        var frames = lastWords.Where(line => line.StartsWith("  File ", StringComparison.Ordinal))
            .Where(line => !line.Contains(Script, StringComparison.Ordinal)).Reverse().ToList();
        var traceback = frames.Count == 0 ? null : $"Traceback (most recent call last):\n{string.Join('\n', frames)}";
        return new WorkerReply(Failure: failure, Place: failure, Traceback: traceback);
    }

    /// <summary>Ends the process. Any thread may call it, and a call under way then fails.</summary>
    public void Kill()
    {
        try
        {
            process.Kill(entireProcessTree: true);
        }
        catch (InvalidOperationException)
        {
            // It has been disposed of meanwhile.
        }
    }

    public void Dispose()
    {
        deadline.Dispose();
        Kill();
        process.Dispose();
    }

    private string Cause(List<string> lastWords) =>
        lastWords.Find(line => line.StartsWith("Fatal", StringComparison.Ordinal))
        ?? $"its process ended with code {process.ExitCode}";

    /// <returns>The line that is waited for; null if the process ends first.</returns>
    private string? ReadUntil(
        Func<string, bool> isLast, ReadOnlyMemory<byte> request, TimeSpan limit, List<string> rest)
    {
        deadline.Change(limit, Timeout.InfiniteTimeSpan);
        try
        {
            process.StandardInput.BaseStream.Write(request.Span);
            process.StandardInput.BaseStream.Flush();
            while (process.StandardOutput.ReadLine() is { } line)
            {
                if (isLast(line))
                {
                    return line;
                }

                if (line == "debugging")
                {
                    deadline.Change(Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
                }

                rest.Add(line);
            }

            return null;
        }
        catch (IOException)
        {
            return null;
        }
        finally
        {
            deadline.Change(Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
        }
    }
}
