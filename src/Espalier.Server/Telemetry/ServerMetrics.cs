using Espalier.Server.Primitives;
using Grpc.Core;
using Prometheus;

namespace Espalier.Server.Telemetry;

/// <summary>The metrics that the server counts as things happen. The engine's are read when Prometheus asks.</summary>
internal sealed class ServerMetrics
{
    private readonly Counter refusals;
    private readonly Counter engineFailures;
    private readonly Counter droppedEvents;
    private readonly Histogram joinDuration;
    private long busyTicks;

    public ServerMetrics()
    {
        var metrics = Metrics.WithCustomRegistry(Registry);
        metrics.ExemplarBehavior = ExemplarBehavior.NoExemplars();
        refusals = metrics.CreateCounter(
            "espalier_refusals_total", "Connections and requests that were turned away.", "cause");
        engineFailures = metrics.CreateCounter(
            "espalier_engine_failures_total", "Times that the engine failed, and a fresh one took over.");
        droppedEvents = metrics.CreateCounter(
            "espalier_history_dropped_events_total", "Events that the history could not keep.");
        joinDuration = metrics.CreateHistogram(
            "espalier_join_duration_seconds",
            "From a host's report to the switches' confirmation.",
            new HistogramConfiguration
            {
                Buckets = [.00025, .0005, .001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10],
            });
        foreach (var cause in Enum.GetValues<RejectionCause>())
        {
            refusals.WithLabels(cause.Key());
        }
    }

    public CollectorRegistry Registry { get; } = Metrics.NewCustomRegistry();

    /// <summary>How long the engine's thread has worked.</summary>
    public TimeSpan BusyTime => new(Volatile.Read(ref busyTicks));

    public void AddBusyTime(TimeSpan time) => Interlocked.Add(ref busyTicks, time.Ticks);

    public void OnJoinConfirmed(TimeSpan duration) => joinDuration.Observe(duration.TotalSeconds);

    public void CountEngineFailure() => engineFailures.Inc();

    public void CountDroppedEvents(long count) => droppedEvents.Inc(count);

    public void Count(RejectionCause cause) => refusals.WithLabels(cause.Key()).Inc();

    /// <summary>Counts a call that exceeded a limit, and returns the error to throw.</summary>
    public RpcException Reject(RejectionCause cause, string message)
    {
        Count(cause);
        return RpcErrors.Of(StatusCode.ResourceExhausted, message);
    }
}
