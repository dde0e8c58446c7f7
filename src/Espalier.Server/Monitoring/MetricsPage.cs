using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Server.Intents;
using Espalier.Server.Loop;
using Espalier.Server.Primitives;
using Espalier.Server.Queries;
using Espalier.Server.Telemetry;
using Espalier.Settings;
using Microsoft.AspNetCore.Http;
using Prometheus;

namespace Espalier.Server.Monitoring;

/// <summary>
/// Serves <c>/metrics</c>. The engine only copies its state; the series are made from that copy, off its thread, in a
/// registry that lasts for one scrape. So the series of a removed switch or channel disappear with it.
/// </summary>
internal sealed class MetricsPage(
    EngineLoop loop, Func<int> openFlowConnections, ServerMetrics serverMetrics, ConfigurationWatcher watcher)
{
    public async Task WriteAsync(HttpContext context)
    {
        var registry = Metrics.NewCustomRegistry();
        var metrics = Metrics.WithCustomRegistry(registry);
        metrics.ExemplarBehavior = ExemplarBehavior.NoExemplars();
        var (waiting, shed) = loop.Inbox.Load;
        var snapshot = (await loop.ReadIfLeaderAsync(NetworkSnapshot.Read)).SingleOrDefault();
        if (snapshot is not null)
        {
            NetworkMetrics.Add(metrics, snapshot);
            AddChannels(metrics, snapshot.Channels);
            AddReservations(metrics, snapshot.Reservations);
            AddCounters(metrics, snapshot.Counters);
            AddUnreservedDrops(metrics, snapshot);
        }

        Gauge("espalier_leader", "1 on the controller that leads, 0 on a standby.", snapshot is null ? 0 : 1);
        Gauge("espalier_ready", "1 once the leader has read the switches back.", snapshot is { Ready: true } ? 1 : 0);
        Gauge("espalier_configuration_valid", "0 while an edit stands rejected.", watcher.Error is null ? 1 : 0);
        Gauge("espalier_openflow_connections", "Open connections from switches.", openFlowConnections());
        Gauge("espalier_queue_depth", "Messages that wait for the engine.", waiting);
        Counter("espalier_reports_shed_total", "Hosts' packets dropped under overload.", shed);
        Counter(
            "espalier_engine_busy_seconds_total", "Time that the engine worked.", serverMetrics.BusyTime.TotalSeconds);
        Counter("process_cpu_seconds_total", "User and system time.", Environment.CpuUsage.TotalTime.TotalSeconds);
        Gauge("process_resident_memory_bytes", "Memory in use.", Environment.WorkingSet);

        context.Response.ContentType = "text/plain; version=0.0.4; charset=utf-8";
        await registry.CollectAndExportAsTextAsync(context.Response.Body, context.RequestAborted);
        await serverMetrics.Registry.CollectAndExportAsTextAsync(context.Response.Body, context.RequestAborted);

        void Gauge(string name, string help, double value) => metrics.CreateGauge(name, help).Set(value);

        void Counter(string name, string help, double value) => metrics.CreateCounter(name, help).IncTo(value);
    }

    private static void AddChannels(MetricFactory metrics, ImmutableArray<ChannelView> views)
    {
        var channels = new Family<ChannelView>(metrics, views, ["channel"], channel => [channel.Name]);
        channels.Gauge("espalier_channel_viewers", "Ports that receive the channel.", channel => channel.Viewers);
        channels.Gauge("espalier_channel_waiting_viewers", "Ports that wait for it.", channel => channel.Waiting);
        channels.Gauge(
            "espalier_channel_unprotected_viewers",
            "Ports with a protected or diverse channel that the failure of one link could cut off.",
            channel => channel.Unprotected);
        var sent = new Family<ChannelView>(metrics, views.Where(one => !one.IsService), ["channel"], one => [one.Name]);
        sent.Gauge("espalier_channel_on_air", "1 while a sender's packets arrive.", one => one.IsOnAir ? 1 : 0);
        sent.Gauge(
            "espalier_channel_off_air_viewers", "Viewers whose sender has fallen silent.", one => one.OffAirViewers);
        sent.Gauge(
            "espalier_channel_expected",
            "1 if it is to be on air even with no viewer.",
            one => one.Setting?.Expect == Expectation.Always ? 1 : 0);
        sent.Gauge(
            "espalier_channel_waiting_pins",
            "Switches that it is pinned to, and that its tree does not reach.",
            one => one.Pins.Count(pin => !pin.Stands));
        sent.Gauge(
            "espalier_channel_rate_bytes_per_second",
            "The rate that is set.",
            one => one.Setting?.Rate.BytesPerSecond ?? 0);
        sent.Gauge(
            "espalier_channel_mean_bytes_per_second",
            "The payload of its busiest sender, over the last minute.",
            one => one is { IsOnAir: true, Demand: { } demand } ? demand.Mean.BytesPerSecond : 0);
        channels.Counter("espalier_channel_bytes_total", "What its senders have offered.", channel => channel.Bytes);
        channels.Counter(
            "espalier_meter_dropped_bytes_total", "What was over its rate.", channel => channel.DroppedBytes);
    }

    private static void AddReservations(MetricFactory metrics, ImmutableArray<ReservationView> views)
    {
        new Family<ReservationState>(metrics, Enum.GetValues<ReservationState>(), ["state"], state => [state.Key()])
            .Gauge("espalier_reservations", "Reservations, by state.", state => views.Count(one => one.State == state));

        var each = new Family<ReservationView>(metrics, views, ["reservation"], one => [one.Setting.Id]);
        each.Gauge("espalier_reservation_rate_bytes_per_second", "Asked for.", one => one.Setting.Rate.BytesPerSecond);
        each.Gauge("espalier_reservation_placed_bytes_per_second", "Held on paths.", one => one.Placed.BytesPerSecond);
        each.Gauge("espalier_reservation_paths", "The paths that carry it.", one => one.Paths.Length);
        each.Gauge(
            "espalier_reservation_unprotected",
            "1 while it is to be protected, and a link of it has no detour.",
            one => one.Unprotected == "" ? 0 : 1);
        each.Counter("espalier_reservation_bytes_total", "What its sender has offered.", one => one.Bytes);
        each.Counter("espalier_reservation_dropped_bytes_total", "What was over its rate.", one => one.DroppedBytes);
    }

    private static void AddCounters(MetricFactory metrics, CountersView counters)
    {
        new Family<KeyValuePair<Reason, long>>(
                metrics,
                counters.Joins,
                ["result", "reason"],
                join => [join.Key == Reason.None ? "admitted" : "refused", join.Key.Code()])
            .Counter("espalier_joins_total", "Joins, by their answer.", join => join.Value);

        var messages = new Family<MessageCount>(
            metrics, counters.AgentMessages, ["algorithm", "type"], count => [count.Algorithm, count.Type]);
        messages.Counter("espalier_agent_messages_total", "Messages between agents.", count => count.Messages);

        new Family<KeyValuePair<Limit, long>>(metrics, counters.LimitsHit, ["limit"], hit => [hit.Key.Key()])
            .Counter("espalier_limits_hit_total", "What ports were refused for being over a limit.", hit => hit.Value);

        new Family<DiscardCause>(metrics, Enum.GetValues<DiscardCause>(), ["cause"], cause => [cause.Key()]).Counter(
            "espalier_discarded_packets_total",
            "Reports, queries and probes that were read and not acted on.",
            cause => counters.Discarded.GetValueOrDefault(cause));

        var totals = new Family<CountersView>(metrics, [counters], [], _ => []);
        totals.Counter("espalier_packet_ins_total", "Packets that switches sent up.", all => all.PacketIns);
        totals.Counter("espalier_openflow_errors_total", "Requests that switches refused.", all => all.OpenFlowErrors);
        totals.Counter("espalier_repairs_total", "Entries that an audit found wrong.", all => all.Repairs);
        totals.Counter("espalier_bad_probes_total", "Forged or replayed discovery packets.", all => all.BadProbes);
    }

    // Every series starts at zero, or Prometheus would miss its first rise.
    private static void AddUnreservedDrops(MetricFactory metrics, NetworkSnapshot snapshot)
    {
        var dropped = snapshot.Counters.UnreservedDrops.ToLookup(one => (one.Switch, one.Class), one => one.Bytes);
        var meters = snapshot.Switches.SelectMany(_ => Enum.GetValues<TrafficClass>(), (one, kind) => (one.Name, kind));
        new Family<(string Switch, TrafficClass Class)>(
                metrics, meters, ["switch", "class"], meter => [meter.Switch, meter.Class.Key()])
            .Counter(
                "espalier_unreserved_dropped_bytes_total",
                "What the meters of unreserved traffic dropped.",
                meter => dropped[meter].Sum());
    }
}
