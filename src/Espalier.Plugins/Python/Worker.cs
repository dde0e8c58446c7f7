using Espalier.Core;

namespace Espalier.Plugins;

/// <summary>One thread's process, with a run of the user's file for each network that has asked lately.</summary>
internal sealed class Worker(string interpreter, string path)
{
    /// <summary>A live network has a second run while its trees change over to new options.</summary>
    private const int MostSessions = 4;

    /// <summary>The file's first lines may import large libraries, and it may read or save a model.</summary>
    private static readonly TimeSpan LoadTimeout = TimeSpan.FromMinutes(1);

    /// <summary>The one that was used last comes last.</summary>
    private readonly List<Session> sessions = [];
    private readonly Lock busy = new();
    private WorkerProcess? process;
    private int started;
    private volatile bool isStopped;

    /// <summary>Runs the text, and asks what it defines.</summary>
    public WorkerReply Inspect(byte[] text)
    {
        lock (busy)
        {
            return Send(WorkerProtocol.Load(path, text, seed: 0, algorithm: null), session: 0, LoadTimeout);
        }
    }

    /// <summary>Sends a request to the asker's run of the text, which is begun if need be.</summary>
    /// <param name="overheard">Gets the replies to what had to be done first.</param>
    public WorkerReply Call(
        PythonAlgorithm algorithm, CentralRouter asker, byte[] text, WorkerRequest request,
        Action<WorkerReply> overheard)
    {
        lock (busy)
        {
            sessions.RemoveAll(_ => process?.HasEnded != false);
            var session = sessions.Find(each => each.Asker == asker);
            if (session?.Text != text)
            {
                if ((session ?? (sessions.Count == MostSessions ? sessions[0] : null)) is { } old)
                {
                    overheard(End(old));
                }

                session = new Session(++started, asker, text);
                var loaded = Send(WorkerProtocol.Load(path, text, asker.Seed, algorithm), session.Id, LoadTimeout);
                if (loaded.Failure is not null)
                {
                    return loaded;
                }

                overheard(loaded);
            }

            sessions.Remove(session);
            sessions.Add(session);
            return Send(request, session.Id, algorithm.Timeout);
        }
    }

    /// <summary>Ends the asker's run, if it has one.</summary>
    public WorkerReply Close(CentralRouter asker)
    {
        lock (busy)
        {
            return sessions.Find(each => each.Asker == asker) is { } session ? End(session) : new WorkerReply();
        }
    }

    /// <summary>
    /// Ends every run, and then the process. Any thread may call it. A call that hangs is not waited for.
    /// </summary>
    public List<WorkerReply> Stop()
    {
        List<WorkerReply> replies = [];
        if (busy.TryEnter(TimeSpan.FromSeconds(1)))
        {
            replies = sessions.ToList().ConvertAll(End);
            busy.Exit();
        }

        isStopped = true;
        process?.Kill();
        return replies;
    }

    private WorkerReply End(Session session) => sessions.Remove(session) && process?.HasEnded == false
        ? process.Call(WorkerProtocol.Close.Encode(session.Id, LoadTimeout), LoadTimeout)
        : new WorkerReply();

    private WorkerReply Send(WorkerRequest request, int session, TimeSpan timeout)
    {
        if (process?.HasEnded != false)
        {
            process?.Dispose();
            process = isStopped ? null : WorkerProcess.Start(interpreter);
            sessions.Clear();
        }

        return process?.Call(request.Encode(session, timeout), timeout)
            ?? new WorkerReply($"could not be started with {interpreter}", Place: "start");
    }

    private sealed record Session(int Id, CentralRouter Asker, byte[] Text);
}
