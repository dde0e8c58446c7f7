using System.IO.Pipelines;

namespace Espalier.OpenFlow;

/// <summary>
/// Lets any thread write to a pipe without waiting. While the peer keeps up, bytes go straight into the pipe from the
/// caller's thread; otherwise they wait in a backlog of limited size.
/// </summary>
internal sealed class BoundedSender(PipeWriter pipe, int maxBacklog)
{
    private readonly Lock gate = new();

    // Not null while a flush is under way.
    private ArrayBufferWriter<byte>? backlog;
    private bool stopped;

    /// <summary>False if the bytes would overfill the backlog. After <see cref="Stop"/>, they are dropped.</summary>
    public bool TrySend(ReadOnlySpan<byte> bytes)
    {
        lock (gate)
        {
            if (stopped)
            {
                return true;
            }

            if (backlog is null)
            {
                Write(bytes);
                return true;
            }

            stopped = bytes.Length > maxBacklog - backlog.WrittenCount;
            if (!stopped)
            {
                backlog.Write(bytes);
            }

            return !stopped;
        }
    }

    /// <summary>Once this returns, the pipe is not touched again, and its owner may complete it.</summary>
    public void Stop()
    {
        lock (gate)
        {
            stopped = true;
            if (backlog is not null)
            {
                backlog = null;
                pipe.CancelPendingFlush();
            }
        }
    }

    private void Write(ReadOnlySpan<byte> bytes)
    {
        pipe.Write(bytes);
        var flush = pipe.FlushAsync();
        if (flush.IsCompletedSuccessfully)
        {
            stopped = flush.Result.IsCompleted;
            return;
        }

        backlog = new ArrayBufferWriter<byte>();
        _ = ResumeAsync(flush.AsTask());
    }

    private async Task ResumeAsync(Task flush)
    {
        // A broken transport fails the reader too, which is where it is reported.
        await flush.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ForceYielding);
        lock (gate)
        {
            var waiting = backlog;
            backlog = null;
            stopped |= !flush.IsCompletedSuccessfully;
            if (!stopped && waiting is { WrittenCount: > 0 })
            {
                Write(waiting.WrittenSpan);
            }
        }
    }
}
