namespace Espalier.Server.Tests;

public sealed class ClockTests
{
    private readonly ManualTime time = new();

    [Fact]
    public async Task Uptime_and_the_time_of_events_come_from_the_time_provider()
    {
        await using var controller = await TestController.StartAsync(adjust: options => options with { Time = time });

        time.Elapsed = TimeSpan.FromSeconds(90);

        Assert.Equal(90, (await controller.StatusAsync()).UptimeSeconds);
        using var call = controller.Api.Watch(new());
        Assert.True(await call.ResponseStream.MoveNext());
        Assert.Equal(time.GetUtcNow(), call.ResponseStream.Current.Time.ToDateTimeOffset());
    }

    [Fact]
    public void A_repeated_warning_is_recorded_again_only_after_a_minute()
    {
        var journal = new Journal(new MonotonicClock(time), joinConfirmed: _ => { });
        var (reader, entries) = (journal.Follow(), new List<JournalEntry>());

        foreach (var second in new[] { 0, 59, 61, 62 })
        {
            time.Elapsed = TimeSpan.FromSeconds(second);
            journal.Warn("The same warning");
        }

        reader.Read(entries);
        Assert.Equal([0, 61], entries.Select(entry => (entry.Time - DateTime.UnixEpoch).TotalSeconds));
    }

    /// <summary>A clock that only the test moves. Its timers are the system's, so that polling goes on.</summary>
    private sealed class ManualTime : TimeProvider
    {
        public TimeSpan Elapsed { get; set; }

        public override long TimestampFrequency => TimeSpan.TicksPerSecond;

        public override long GetTimestamp() => Elapsed.Ticks;

        public override DateTimeOffset GetUtcNow() => DateTimeOffset.UnixEpoch + Elapsed;
    }
}
