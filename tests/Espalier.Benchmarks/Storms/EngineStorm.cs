using System.Diagnostics;
using Espalier.Control;
using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Formats;
using Espalier.Settings;
using Espalier.Simulation;

namespace Espalier.Benchmarks;

/// <summary>
/// A storm's network under an engine in this process, on a virtual clock. It counts the time and the allocation of the
/// engine alone, without sockets and without the switches.
/// </summary>
internal sealed class EngineStorm : IEngineListener
{
    private static readonly TimeSpan Tick = TimeSpan.FromMilliseconds(4);

    private readonly StormNetwork network;
    private readonly Engine engine;
    private readonly List<DirectConnection> connections;
    private readonly int reportsInATick;
    private TimeSpan busy;
    private long allocated;
    private int ticks;

    public EngineStorm(string lineup, StormPlan plan)
    {
        var file = Section.Open(new TextFile("lineup.yaml", lineup, new DiagnosticBag()));
        engine = new Engine(ConfigurationFile.Apply(file, new Configuration()), this, seed: 1, probeKey: [1]);
        (network, reportsInATick) = (new StormNetwork(plan), (int)(plan.JoinsPerSecond * Tick.TotalSeconds));
        connections = [.. network.Model.Switches.Select(model => new DirectConnection(model, engine))];
        Idle(TimeSpan.FromSeconds(4));
    }

    /// <summary>What a handler spends counts as the engine's.</summary>
    public event Action<EngineEvent>? Happened;

    public TimeSpan Now => network.Model.Now;

    public Engine Engine => engine;

    public int Waiting => engine.Inspect.Channels().Sum(channel => channel.Waiting);

    /// <summary>Has viewers join or leave at the plan's rate, and gives what the engine spent on that.</summary>
    public (TimeSpan Time, long Bytes) Play(IEnumerable<(int Viewer, int Channel)> pairs, bool join)
    {
        (busy, allocated) = (TimeSpan.Zero, 0);
        foreach (var batch in pairs.Chunk(reportsInATick))
        {
            foreach (var (viewer, channel) in batch)
            {
                var (host, group) = (network.Viewers[viewer], network.Channels[channel].Group);
                if (join)
                {
                    host.Join(group);
                }
                else
                {
                    host.Leave(group);
                }
            }

            Step();
        }

        Idle(4 * Tick);
        return (busy, allocated);
    }

    /// <summary>Cuts a link, and gives the engine's time until it has sent the first repair.</summary>
    public TimeSpan Fail(LinkId link)
    {
        var (end, isRepaired) = (network.EndOf(link), false);
        foreach (var model in network.Model.Switches)
        {
            model.Changed = change => isRepaired |= change is AddFlow { Entry.Match: var match }
                && network.ChannelOf(match) is not null;
        }

        (end.IsUp, end.Peer!.IsUp, busy) = (false, false, TimeSpan.Zero);
        for (var left = 1000; !isRepaired; left--)
        {
            _ = left > 0 ? StepOnce() : throw new InvalidOperationException("Nothing was repaired.");
        }

        return busy;
    }

    /// <summary>Lets time pass, and gives what the engine spent on its periodic work.</summary>
    public (TimeSpan Time, long Bytes) Rest(TimeSpan time)
    {
        (busy, allocated) = (TimeSpan.Zero, 0);
        Idle(time);
        return (busy, allocated);
    }

    void IEngineListener.OnEvent(in EngineEvent happening) => Happened?.Invoke(happening);

    void IEngineListener.OnJoinConfirmed(TimeSpan duration)
    {
    }

    private void Idle(TimeSpan time)
    {
        for (var end = network.Model.Now + time; network.Model.Now < end;)
        {
            Step();
        }
    }

    private void Step()
    {
        if (ticks++ % 125 == 124)
        {
            network.KeepSending();
        }

        bool hasMore;
        do
        {
            hasMore = StepOnce() <= Now;
        }
        while (hasMore);

        network.Model.AdvanceTo(Now + Tick);
    }

    /// <returns>When the next step is due.</returns>
    private TimeSpan StepOnce()
    {
        var (start, before) = (Stopwatch.GetTimestamp(), GC.GetAllocatedBytesForCurrentThread());
        foreach (var connection in connections)
        {
            connection.CarryToEngine();
        }

        var due = engine.Step(Now);
        busy += Stopwatch.GetElapsedTime(start);
        allocated += GC.GetAllocatedBytesForCurrentThread() - before;
        connections.ForEach(connection => connection.CarryToSwitch());
        return due;
    }
}
