using Espalier.Control;
using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Simulation;

/// <summary>
/// Runs a temporary engine through first streams, joins, refusals, pre-emptions, a link failure and leaves, on model
/// switches. Generic code over our own structs cannot be compiled ahead of time, and the first real viewers would
/// otherwise wait for it.
/// </summary>
public sealed class WarmUp : IEngineListener
{
    private const int ChannelsInARange = 100;

    private static readonly IpAddress Group = IpAddress.FromV4(0xEF01_0101);
    private static readonly TimeSpan StepLength = TimeSpan.FromMilliseconds(10);

    /// <summary>The runtime begins to count a method's calls 100 ms after the last first call of any.</summary>
    private static readonly TimeSpan PauseBetweenRounds = TimeSpan.FromMilliseconds(300);

    // More of each than the links carry, and enough that a repair takes the paths of a large one.
    private static readonly IpAddress[] Ordinary = RangeFrom(0xEF01_0201);
    private static readonly IpAddress[] Preferred = RangeFrom(0xEF01_0301);
    private static readonly Rate Capacity = Rate.FromMegabits(50);

    private readonly ModelNetwork network = new();
    private readonly List<DirectConnection> connections = [];
    private readonly Engine engine;
    private bool hasPreempted;

    private WarmUp(Configuration configuration)
    {
        engine = new Engine(configuration, this, seed: 1, probeKey: [1]);
        engine.PortPlanned += plan => network.Schedule(
            StepLength, () => engine.Report(plan.Switch, plan.Port, new() { IsQueued = !plan.Queues.IsEmpty }));
    }

    /// <returns>
    /// Whether a viewer was pre-empted, and the stream reached another after the failure. Then every phase has run.
    /// </returns>
    public static bool Run(string? algorithm)
    {
        var ordinary = new ChannelSetting(IpPrefix.Around(Group, 16)) { Rate = Rate.FromMegabits(1) };
        var bound = new DelayBound(TimeSpan.FromMilliseconds(50));
        ImmutableArray<ChannelSetting> channels =
        [
            ordinary,
            ordinary with { Group = IpPrefix.Of(Ordinary[0]), Priority = 2, Protect = true },
            ordinary with { Group = IpPrefix.Around(Preferred[0], 24), Priority = 1, MaxDelay = bound },
            ordinary with { Group = IpPrefix.Of(Group), Priority = 2 },
        ];
        return new WarmUp(new Configuration { Algorithm = algorithm, Channels = channels }).Run();
    }

    /// <summary>
    /// Runs twice. Code that was compiled ahead of time is half as fast, and the second round has it compiled again.
    /// </summary>
    public static bool RunTwice(string? algorithm)
    {
        if (!Run(algorithm))
        {
            return false;
        }

        Thread.Sleep(PauseBetweenRounds);
        return Run(algorithm);
    }

    void IEngineListener.OnEvent(in EngineEvent happening) => hasPreempted |= happening.Reason == Reason.Displaced;

    void IEngineListener.OnJoinConfirmed(TimeSpan duration)
    {
    }

    private static IpAddress[] RangeFrom(uint first) =>
        [.. Enumerable.Range(0, ChannelsInARange).Select(index => IpAddress.FromV4(first + (uint)index))];

    private bool Run()
    {
        var (first, second, third) = (network.AddSwitch(), network.AddSwitch(), network.AddSwitch());
        var direct = ModelNetwork.Link(first, second, Capacity);
        ModelNetwork.Link(first, third, Capacity);
        ModelNetwork.Link(third, second, Capacity);
        var (sender, early) = (network.AddHost(first), network.AddHost(second, Capacity * 0.5));
        var late = network.AddHost(second);
        connections.AddRange(network.Switches.Select(model => new DirectConnection(model, engine)));

        var received = false;
        void Send() => sender.Send(sender.Datagram(Group));
        ActAndWait(() => { }, steps: 50);
        ActAndWait(() => early.Join(Group));
        ActAndWait(Send);
        ActAndWait(() => late.Join(Group));
        foreach (var range in new[] { Ordinary, Preferred })
        {
            ActAndWait(() => Array.ForEach(range, other => sender.Send(sender.Datagram(other))));
            ActAndWait(() => Array.ForEach(range, other => early.Join(other)));
            ActAndWait(() => Array.ForEach(range, other => late.Join(other)));
        }

        ActAndWait(() => direct.IsUp = direct.Peer!.IsUp = false);
        late.Received = frame => received |= frame.AsSpan().SequenceEqual(sender.Datagram(Group));
        ActAndWait(Send);
        ActAndWait(() => Array.ForEach([Group, .. Preferred], early.Leave));
        ActAndWait(() => Array.ForEach([Group, .. Preferred], late.Leave), steps: 250);
        return hasPreempted && received;
    }

    private void ActAndWait(Action action, int steps = 20)
    {
        action();
        for (var step = 0; step < steps; step++)
        {
            connections.ForEach(connection => connection.CarryToEngine());
            engine.Step(network.Now);
            connections.ForEach(connection => connection.CarryToSwitch());
            network.AdvanceTo(network.Now + StepLength);
        }
    }
}
