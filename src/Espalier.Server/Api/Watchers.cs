using Google.Protobuf.WellKnownTypes;
using Grpc.Core;
using Microsoft.Extensions.Hosting;

namespace Espalier.Server;

/// <summary>Streams the journal. Each subscriber reads at its own pace, so a slow one only falls behind.</summary>
internal sealed class Watchers(Journal journal, EngineLoop loop, Tallies tallies, IHostApplicationLifetime lifetime)
{
    public const int Most = 64;

    private int count;

    public async Task ServeAsync(
        IpPrefix groups, bool skipViewers, IServerStreamWriter<V1.Event> stream, CancellationToken gone)
    {
        using var either = CancellationTokenSource.CreateLinkedTokenSource(gone, lifetime.ApplicationStopping);
        try
        {
            if (Interlocked.Increment(ref count) > Most)
            {
                throw tallies.Refuse(Refusal.Watchers, $"{Most} subscribers are watching already.");
            }

            await StreamAsync(groups, skipViewers, stream, either.Token);
        }
        catch (OperationCanceledException) when (!gone.IsCancellationRequested)
        {
            throw Errors.Of(StatusCode.Unavailable, "The controller is stopping.");
        }
        finally
        {
            Interlocked.Decrement(ref count);
        }
    }

    private static V1.Event Notice(string kind, string text, long missed = 0) => new()
    {
        Time = Timestamp.FromDateTime(DateTime.UtcNow),
        Kind = kind,
        Text = text,
        Missed = (uint)Math.Min(missed, uint.MaxValue),
    };

    private async Task StreamAsync(
        IpPrefix groups, bool skipViewers, IServerStreamWriter<V1.Event> stream, CancellationToken ending)
    {
        var (reader, entries) = (journal.Follow(), new List<JournalEntry>());
        using var timer = new PeriodicTimer(Journal.ReadInterval);
        if (loop.Standing.Leads)
        {
            await stream.WriteAsync(Notice("watching", "Watching"), CancellationToken.None);
        }

        while (loop.Standing.Leads && await timer.WaitForNextTickAsync(ending))
        {
            var (network, viewers) = reader.Read(entries, skipViewers ? 0 : Journal.Capacity);
            if (network + (skipViewers ? 0 : viewers) is > 0 and var missed)
            {
                var notice = Notice("fell_behind", $"This subscriber fell behind, and missed {missed} events", missed);
                await stream.WriteAsync(notice, CancellationToken.None);
            }

            foreach (var entry in entries.Where(entry => entry.Event.Group is not { } group || groups.Contains(group)))
            {
                ending.ThrowIfCancellationRequested();
                await stream.WriteAsync(entry.ToMessage(), CancellationToken.None);
            }
        }

        throw loop.Standing.Redirection();
    }
}
