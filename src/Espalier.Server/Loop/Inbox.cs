using Espalier.OpenFlow;

namespace Espalier.Server;

/// <summary>Some of a switch's messages, or something to do in their order.</summary>
/// <param name="Last">Whether no other delivery shares the batch, so that this one disposes of it.</param>
internal readonly record struct Delivery(
    SwitchSession? Session, MessageBatch? Batch, TimeSpan At, bool Last, Action? Action = null);

/// <summary>What the engine's thread takes out of the inbox in one go.</summary>
internal sealed class Turn
{
    public List<Delivery> Urgent { get; } = [];

    public List<Delivery> Reports { get; } = [];

    /// <summary>The switches that have had reports shed, and should now be asked again.</summary>
    public List<SwitchSession> Missed { get; } = [];

    public Action? Call { get; set; }
}

/// <summary>
/// Everything that waits for the engine, in three bounded lanes. Discovery, port changes and replies are urgent and
/// never lost: a switch that sends too many is not read until they are done. Hosts' reports come next, and are shed
/// when too many wait. Readers' calls get one place in each turn, and are refused when too many wait.
/// </summary>
internal sealed class Inbox
{
    // About three seconds of work. Shedding sooner would cost more, since it has every host repeat all its reports.
    public const int MaxReportBytes = 32 << 20;
    public const int MaxBytesPerSwitch = 1 << 20;
    public const int MaxCalls = 256;

    // Enough to merge the changes of a storm, and few enough that an urgent message waits only milliseconds.
    private const int ReportsPerTurn = 1024;

    // Asking hosts again adds to the load, so it waits for a lull, but not for ever.
    private static readonly TimeSpan LongestWaitForLull = TimeSpan.FromSeconds(5);

    // Monitor.Wait needs a plain object.
    private readonly object gate = new();
    private readonly List<Delivery> urgent = [];
    private readonly Queue<Delivery> reports = [];
    private readonly Queue<Action> calls = [];
    private readonly HashSet<SwitchSession> missed = [];
    private TimeSpan firstMiss;
    private int reportBytes;
    private int waitingMessages;
    private long shed;

    /// <summary>The messages that wait, and the reports that have been shed so far.</summary>
    public (int Waiting, long Shed) Load
    {
        get
        {
            lock (gate)
            {
                return (waitingMessages, shed);
            }
        }
    }

    /// <summary>Takes a batch over. The switch must not be read again until the task completes.</summary>
    public ValueTask Deliver(SwitchSession session, MessageBatch batch)
    {
        var at = Clock.Now;
        var droppable = 0;
        foreach (var message in batch)
        {
            droppable += Engine.MayDrop(message) ? 1 : 0;
        }

        lock (gate)
        {
            // A mixed batch stands in both lanes, and each lane takes only its own messages from it.
            var kept = droppable > 0 && TryKeepReports(new Delivery(session, batch, at, Last: true), droppable);
            if (droppable < batch.Count)
            {
                urgent.Add(new Delivery(session, batch, at, Last: !kept));
                session.UrgentBytes += batch.Bytes.Length;
                waitingMessages += kept ? 0 : batch.Count;
            }
            else if (!kept)
            {
                batch.Dispose();
            }

            Monitor.Pulse(gate);
            if (session.UrgentBytes <= MaxBytesPerSwitch)
            {
                return default;
            }

            session.Paused = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            return new ValueTask(session.Paused.Task);
        }
    }

    /// <summary>Queues the host's own work, in order with the urgent messages.</summary>
    public void Post(Action action)
    {
        lock (gate)
        {
            urgent.Add(new Delivery(null, null, default, Last: false, action));
            Monitor.Pulse(gate);
        }
    }

    /// <summary>Queues a reader's call. False if too many wait.</summary>
    public bool TryCall(Action call)
    {
        lock (gate)
        {
            if (calls.Count == MaxCalls)
            {
                return false;
            }

            calls.Enqueue(call);
            Monitor.Pulse(gate);
            return true;
        }
    }

    /// <summary>Refills the turn, waiting for work no longer than until the deadline.</summary>
    public void Take(Turn turn, TimeSpan deadline)
    {
        turn.Urgent.Clear();
        turn.Reports.Clear();
        turn.Missed.Clear();
        lock (gate)
        {
            if (urgent.Count + reports.Count + calls.Count + missed.Count == 0 && deadline > Clock.Now)
            {
                Monitor.Wait(gate, (int)Math.Clamp(Math.Ceiling((deadline - Clock.Now).TotalMilliseconds), 0, 1000));
            }

            TakeUrgent(turn);
            TakeReports(turn);
            turn.Call = calls.TryDequeue(out var call) ? call : null;
        }
    }

    private bool TryKeepReports(Delivery delivery, int count)
    {
        var (session, size) = (delivery.Session!, delivery.Batch!.Bytes.Length);
        if (reportBytes + size > MaxReportBytes || session.ReportBytes + size > MaxBytesPerSwitch)
        {
            firstMiss = missed.Count == 0 ? delivery.At : firstMiss;
            missed.Add(session);
            shed += count;
            return false;
        }

        reports.Enqueue(delivery);
        reportBytes += size;
        session.ReportBytes += size;
        waitingMessages += delivery.Batch.Count;
        return true;
    }

    private void TakeUrgent(Turn turn)
    {
        foreach (var delivery in urgent)
        {
            turn.Urgent.Add(delivery);
            if (delivery is { Session: { } session, Batch: { } batch })
            {
                waitingMessages -= delivery.Last ? batch.Count : 0;
                session.UrgentBytes = 0;
                session.Paused?.SetResult();
                session.Paused = null;
            }
        }

        urgent.Clear();
    }

    private void TakeReports(Turn turn)
    {
        var taken = 0;
        while (taken < ReportsPerTurn && reports.TryDequeue(out var delivery))
        {
            turn.Reports.Add(delivery);
            taken += delivery.Batch!.Count;
            reportBytes -= delivery.Batch.Bytes.Length;
            delivery.Session!.ReportBytes -= delivery.Batch.Bytes.Length;
        }

        waitingMessages -= taken;
        if (missed.Count > 0 && (reports.Count == 0 || Clock.Now - firstMiss > LongestWaitForLull))
        {
            turn.Missed.AddRange(missed);
            missed.Clear();
        }
    }
}
