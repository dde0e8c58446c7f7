using System.Collections.Concurrent;
using Espalier.Core;
using Espalier.Formats;

namespace Espalier.Plugins;

/// <summary>
/// Runs a user's file, in one process for each thread that asks. The file is run afresh for each network, so what it
/// keeps between calls cannot pass from one trial to another.
/// </summary>
internal sealed class PythonFile : IDisposable
{
    private readonly string path;
    private readonly string interpreter;
    private readonly bool followsEdits;
    private readonly TextWriter log;
    private readonly ThreadLocal<Worker> workers;
    private readonly ConcurrentBag<Worker> all = [];
    private readonly ConcurrentDictionary<string, bool> shown = [];
    private Worker? spare;
    private byte[] text;
    private volatile bool isDisposed;

    /// <param name="followsEdits">The file is read again for each call. Only one thread may ask then.</param>
    /// <param name="log">Gets each failure's traceback, once.</param>
    /// <exception cref="InputException">The file cannot be run, or has no <c>route</c>.</exception>
    public PythonFile(string path, bool followsEdits, TextWriter log)
    {
        (this.path, this.followsEdits, this.log) = (Path.GetFullPath(path), followsEdits, log);
        (text, interpreter) = (File.ReadAllBytes(path), Interpreter.Find());
        workers = new(() => Interlocked.Exchange(ref spare, null) ?? NewWorker());
        spare = NewWorker();
        var reply = spare.Inspect(text);
        if (reply.Form is null)
        {
            Dispose();
            Write(reply.Traceback);
            throw new InputException(path, 0, $"it {reply.Failure}");
        }

        Form = reply.Form;
    }

    public string Name => Path.GetFileNameWithoutExtension(path);

    /// <summary>What the file defined when it was last run.</summary>
    public PythonForm Form { get; private set; }

    public bool HasBreakpoint => text.AsSpan().IndexOf("breakpoint()"u8) >= 0;

    public WorkerReply Call(PythonAlgorithm algorithm, CentralRouter asker, WorkerRequest request)
    {
        var reply = ReadEdits() ?? workers.Value!.Call(algorithm, asker, text, request, Note);
        Note(reply);
        return reply;
    }

    /// <returns>What went wrong, if anything.</returns>
    public string? Close(CentralRouter asker)
    {
        var reply = workers.Value!.Close(asker);
        Note(reply);
        return reply.Failure;
    }

    public void Dispose()
    {
        isDisposed = true;
        all.SelectMany(worker => worker.Stop()).ToList().ForEach(ShowFailure);
    }

    private Worker NewWorker()
    {
        var worker = new Worker(interpreter, path);
        all.Add(worker);
        return worker;
    }

    private void Note(WorkerReply reply)
    {
        Form = reply.Form ?? Form;
        if (!isDisposed)
        {
            ShowFailure(reply);
        }
    }

    private void ShowFailure(WorkerReply reply)
    {
        if (reply.Failure is not null && shown.TryAdd(reply.Place!, true))
        {
            Write($"warning: {Name} {reply.Failure}. A call that fails changes no tree, and this is not said again.\n"
                + reply.Traceback);
        }
    }

    /// <returns>The failure, if the file cannot be read.</returns>
    private WorkerReply? ReadEdits()
    {
        try
        {
            if (followsEdits && File.ReadAllBytes(path) is var now && !now.SequenceEqual(text))
            {
                text = now;
                shown.Clear();
            }

            return null;
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            return new WorkerReply($"cannot be read: {failure.Message.TrimEnd('.')}", Place: "read");
        }
    }

    private void Write(string? lines) => log.Write(string.Concat(
        (lines ?? "").Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => $"{line.Printable()}\n")));
}
