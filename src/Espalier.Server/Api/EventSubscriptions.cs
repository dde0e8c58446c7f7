using Espalier.Server.Loop;
using Espalier.Server.Primitives;
using Espalier.Server.Telemetry;
using Google.Protobuf.WellKnownTypes;
using Grpc.Core;
using Microsoft.Extensions.Hosting;

namespace Espalier.Server.Api;

/// <summary>Streams the journal. Each subscriber reads at its own pace, so a slow one only falls behind.</summary>
internal sealed class EventSubscriptions(
    Journal journal, EngineLoop loop, ServerMetrics serverMetrics, TimeProvider time, IHostApplicationLifetime lifetime)
{
    public const int MaxSubscribers = 64;

    private int count;

    public async Task ServeAsync(
        GroupFilter groups, V1.WatchRequest request, IServerStreamWriter<V1.Event> stream, CancellationToken cancelled)
    {
        using var either = CancellationTokenSource.CreateLinkedTokenSource(cancelled, lifetime.ApplicationStopping);
        try
        {
            if (Interlocked.Increment(ref count) > MaxSubscribers)
            {
                throw serverMetrics.Reject(
                    RejectionCause.Watchers, $"{MaxSubscribers} subscribers are watching already.");
            }

            using var tap = request.Messages ? new MessageTap(loop, request.Group == "" ? null : groups, time) : null;
            await (tap?.OpenAsync() ?? Task.CompletedTask);
            await StreamAsync(groups, request.SkipViewers, tap, stream, either.Token);
        }
        catch (OperationCanceledException) when (!cancelled.IsCancellationRequested)
        {
            throw RpcErrors.Of(StatusCode.Unavailable, "The controller is stopping.");
        }
        finally
        {
            Interlocked.Decrement(ref count);
        }
    }

    private V1.Event Notice(string kind, string text, long missed = 0) => new()
    {
        Time = Timestamp.FromDateTimeOffset(time.GetUtcNow()),
        Kind = kind,
        Text = text,
        Missed = (uint)Math.Min(missed, uint.MaxValue),
    };

    private async Task StreamAsync(
        GroupFilter groups, bool skipViewers, MessageTap? tap, IServerStreamWriter<V1.Event> stream,
        CancellationToken ending)
    {
        var (reader, entries) = (journal.Follow(), new List<JournalEntry>());
        using var timer = new PeriodicTimer(Journal.ReadInterval, time);
        if (loop.Leadership.IsLeader)
        {
            await stream.WriteAsync(Notice("watching", "Watching"), CancellationToken.None);
        }

        while (loop.Leadership.IsLeader && await timer.WaitForNextTickAsync(ending))
        {
            var (network, viewers) = reader.Read(entries, skipViewers ? 0 : Journal.Capacity);
            var (messages, unread) = tap?.Read() ?? ([], 0);
            if (network + unread + (skipViewers ? 0 : viewers) is > 0 and var missed)
            {
                var notice = Notice("fell_behind", $"This subscriber fell behind, and missed {missed} events", missed);
                await stream.WriteAsync(notice, CancellationToken.None);
            }

            var wanted = entries.Where(entry => entry.Event.Group is not { } group || groups.Contains(group))
                .Select(entry => entry.ToMessage());
            foreach (var each in messages.Count == 0 ? wanted : messages.Concat(wanted).OrderBy(one => one.Time))
            {
                ending.ThrowIfCancellationRequested();
                await stream.WriteAsync(each, CancellationToken.None);
            }
        }

        throw loop.Leadership.NotLeaderError();
    }
}
