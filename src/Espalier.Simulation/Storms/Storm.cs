using System.Diagnostics;
using System.Net;
using System.Net.Sockets;

namespace Espalier.Simulation;

/// <summary>Loads a controller with joins from emulated switches, over real connections and on one thread.</summary>
public sealed class Storm : IDisposable
{
    /// <summary>When it is behind, it sends this many reports before it reads the answers.</summary>
    private const int MaxReportsPerRound = 4096;
    private const int RepeatsPerTick = 20;

    private static readonly TimeSpan Tick = TimeSpan.FromMilliseconds(1);
    private static readonly TimeSpan SendingPeriod = TimeSpan.FromMilliseconds(500);

    /// <summary>Tables unchanged for this long count as settled. It outlasts a querier's start-up queries.</summary>
    private static readonly TimeSpan QuietPeriod = TimeSpan.FromSeconds(1.2);

    private readonly StormPlan plan;
    private readonly StormNetwork network;
    private readonly IJoinTracker tracker;
    private readonly CancellationToken cancellation;
    private readonly Dictionary<Socket, SwitchSocket> sockets = [];
    private readonly List<Socket> readable = [];
    private readonly List<PendingJoin> served = [];
    private readonly byte[] scratch = new byte[1 << 18];
    private readonly Stopwatch clock = Stopwatch.StartNew();
    private TimeSpan lastChange;
    private TimeSpan nextSending = TimeSpan.MaxValue;

    public Storm(StormPlan plan, CancellationToken cancellation = default)
    {
        (this.plan, this.cancellation, network) = (plan, cancellation, new StormNetwork(plan));
        tracker = plan.CountsAnswers ? new GroupModTracker() : new ForwardingTracker(network);
    }

    /// <summary>Connects the switches, and waits until the controller knows the network and its senders.</summary>
    /// <exception cref="IOException">The controller cannot be reached, disconnects, or wants no reports.</exception>
    public void Connect(IPEndPoint controller)
    {
        foreach (var model in network.Model.Switches)
        {
            model.Changed = change =>
            {
                lastChange = network.Model.Now;
                tracker.OnChanged(model, change);
            };
            var socket = Open(model, controller);
            sockets.Add(socket.Socket, socket);
            Exchange(TimeSpan.Zero);
        }

        var deadline = clock.Elapsed + plan.Timeout;
        do
        {
            Settle();
        }
        while (!network.ReportsReachController() && clock.Elapsed < deadline);

        if (!network.ReportsReachController())
        {
            var protocol = plan.FirstGroup.IsV4 ? "IGMP" : "MLD";
            throw new IOException($"The controller at {controller} did not ask the switches for {protocol} reports.");
        }

        if (!plan.CountsAnswers)
        {
            nextSending = clock.Elapsed;
            Settle();
        }
    }

    /// <summary>Sends the joins, and waits until all are served or none has been for a while.</summary>
    public StormResult Run()
    {
        var audience = new Audience(plan, network, tracker);
        var failure = plan.FailingLink is { } link
            ? new StormFailure(network, network.EndOf(link), (ForwardingTracker)tracker)
            : null;

        // The controller has gone on while the joins were drawn, and its messages must not wait behind them.
        Settle(QuietPeriod / 10);
        var start = clock.Elapsed;
        var (lastSent, lastServed) = (start, start);
        while (MaySend() || (audience.Open + (failure?.Open ?? 0) > 0 && clock.Elapsed < Deadline()))
        {
            var due = ((clock.Elapsed - start).TotalSeconds * plan.JoinsPerSecond) + 1;
            for (var left = MaxReportsPerRound; left > 0 && MaySend() && audience.Sent + 1 <= due; left--)
            {
                audience.LeaveDue(lastSent = clock.Elapsed);

                // A report that goes out late counts from when it was due, unless the window holds it back.
                var dueAt = start + TimeSpan.FromSeconds((double)audience.Sent / plan.JoinsPerSecond);
                audience.JoinNext(plan.Window == int.MaxValue ? dueAt : lastSent);
            }

            if (failure is { HasHappened: false } && 2 * audience.Sent >= plan.Joins)
            {
                failure.Happen(audience.Watching, () => clock.Elapsed);
            }

            foreach (var join in ExchangeAndCollect(MaySend() && audience.Sent + 1 <= due ? TimeSpan.Zero : Tick))
            {
                lastServed = clock.Elapsed;
                if (join.IsRepair)
                {
                    failure!.OnRepaired(join, lastServed);
                }
                else
                {
                    audience.OnServed(join, lastServed);
                }
            }
        }

        var offered = Math.Round(audience.Sent / ((lastSent - start).TotalSeconds + (1.0 / plan.JoinsPerSecond)), 1);
        var (seconds, times) = ((lastServed - start).TotalSeconds, audience.Times);
        return new(sockets.Count, plan.Channels, audience.Sent, times.Count, seconds, offered, JoinTimes.Of(times))
        {
            Lost = plan.CountsAnswers ? 0 : CountLost(audience),
            Withdrawn = audience.Withdrawn,
            Leaves = audience.Leaves,
            Failure = failure?.Result,
        };

        bool MaySend() => audience.Sent < plan.Joins && audience.Open < plan.Window;

        TimeSpan Deadline() => (lastSent > lastServed ? lastSent : lastServed) + plan.Timeout;
    }

    /// <summary>Unplugs every host, so that the controller keeps nothing of this storm's joins for the next.</summary>
    public void Unplug()
    {
        nextSending = TimeSpan.MaxValue;
        foreach (var host in network.Model.Hosts)
        {
            host.Port.IsUp = false;
        }

        Settle(QuietPeriod / 4);
    }

    public void Dispose()
    {
        foreach (var socket in sockets.Values)
        {
            socket.Dispose();
        }
    }

    /// <summary>
    /// A switch cannot tell a refusal from a report that never reached the controller's engine. So the reports of the
    /// joins that are left are sent again, slowly, and those that are served now had been lost.
    /// </summary>
    private int CountLost(Audience audience)
    {
        var (lost, lastNews) = (0, clock.Elapsed);
        var repeats = new Queue<PendingJoin[]>(audience.Unserved.Chunk(RepeatsPerTick));
        while (lost < audience.Open && (repeats.Count > 0 || clock.Elapsed - lastNews < QuietPeriod))
        {
            if (clock.Elapsed - lastNews >= Tick && repeats.TryDequeue(out var batch))
            {
                Array.ForEach(batch, audience.Repeat);
                lastNews = clock.Elapsed;
            }

            lost += ExchangeAndCollect(Tick).Count(join => !join.IsRepair);
        }

        return lost;
    }

    private List<PendingJoin> ExchangeAndCollect(TimeSpan wait)
    {
        Exchange(wait);
        served.Clear();
        tracker.Collect(served);
        return served;
    }

    private SwitchSocket Open(ModelSwitch model, IPEndPoint controller)
    {
        try
        {
            return new SwitchSocket(model, controller, plan.Timeout);
        }
        catch (SocketException failure)
        {
            var cause = new SocketException((int)failure.SocketErrorCode).Message;
            throw new IOException(sockets.Count == 0
                ? $"No controller answers at {controller} ({cause}). Start one with 'espalier run'."
                : $"Only {sockets.Count} switches could connect to {controller} ({cause}).");
        }
    }

    private void Settle(TimeSpan? quietPeriod = null)
    {
        lastChange = clock.Elapsed;
        var deadline = lastChange + QuietPeriod + plan.Timeout;
        while (clock.Elapsed - lastChange < (quietPeriod ?? QuietPeriod) && clock.Elapsed < deadline)
        {
            Exchange(Tick);
        }
    }

    /// <summary>Flushes the switches' output, waits a while for the controller, and handles its messages.</summary>
    private void Exchange(TimeSpan wait)
    {
        cancellation.ThrowIfCancellationRequested();
        if (clock.Elapsed >= nextSending)
        {
            nextSending = clock.Elapsed + SendingPeriod;
            network.KeepSending();
        }

        network.Model.AdvanceTo(clock.Elapsed);
        readable.Clear();
        foreach (var socket in sockets.Values)
        {
            socket.Flush();
            readable.Add(socket.Socket);
        }

        Socket.Select(readable, null, null, network.Model.NextEvent < clock.Elapsed + wait ? TimeSpan.Zero : wait);
        network.Model.AdvanceTo(clock.Elapsed);
        foreach (var socket in readable)
        {
            sockets[socket].Receive(scratch);
        }
    }
}
