using Espalier.Control;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Simulation;

/// <summary>
/// Takes a throw-away engine through a first stream, a join, a link failure and a leave, on model switches. Generic
/// code over our own structs cannot be compiled ahead of time, and the first real viewers would otherwise wait for it.
/// </summary>
internal sealed class Rehearsal : IEngineListener
{
    private static readonly IpAddress Group = IpAddress.FromV4(0xEF01_0101);
    private static readonly TimeSpan Moment = TimeSpan.FromMilliseconds(10);

    private readonly ModelNetwork network = new();
    private readonly List<Connection> connections = [];
    private readonly Engine engine;

    private Rehearsal(Configuration configuration) => engine = new Engine(configuration, this, seed: 1, probeKey: [1]);

    /// <returns>Whether the stream reached a viewer after the failure, so that the whole way has been gone.</returns>
    public static bool Play(string? algorithm)
    {
        var channel = new ChannelSetting(new IpPrefix(Group, 32)) { Rate = Rate.FromMegabits(1) };
        return new Rehearsal(new Configuration { Algorithm = algorithm, Channels = [channel] }).Play();
    }

    void IEngineListener.Heard(in EngineEvent happening)
    {
    }

    void IEngineListener.JoinConfirmed(TimeSpan duration)
    {
    }

    private bool Play()
    {
        var (first, second, third) = (network.AddSwitch(), network.AddSwitch(), network.AddSwitch());
        var direct = ModelNetwork.Link(first, second);
        ModelNetwork.Link(first, third);
        ModelNetwork.Link(third, second);
        var (sender, early, late) = (network.AddHost(first), network.AddHost(second), network.AddHost(second));
        foreach (var model in network.Switches)
        {
            connections.Add(new Connection(model));
            engine.Connected(connections[^1].Id, connections[^1], network.Now);
        }

        var received = false;
        void Send() => sender.Send(sender.Datagram(Group));
        Act(() => { }, moments: 50);
        Act(() => early.Join(Group));
        Act(Send);
        Act(() => late.Join(Group));
        Act(() => direct.IsUp = direct.Peer!.IsUp = false);
        late.Received = frame => received |= frame.AsSpan().SequenceEqual(sender.Datagram(Group));
        Act(Send);
        Act(() => early.Leave(Group));
        Act(() => late.Leave(Group), moments: 250);
        return received;
    }

    private void Act(Action action, int moments = 20)
    {
        action();
        for (var moment = 0; moment < moments; moment++)
        {
            connections.ForEach(connection => connection.Deliver(engine, network.Now));
            engine.Step(network.Now);
            network.AdvanceTo(network.Now + Moment);
        }
    }

    private sealed class Connection(ModelSwitch model) : ISwitchChannel
    {
        private readonly SwitchSession session = model.Connect();

        public SwitchId Id => new(model.DatapathId);

        public void Send(ReadOnlySpan<byte> messages) => session.Receive(messages);

        public void Close(string reason) => model.Disconnect();

        public void Deliver(Engine to, TimeSpan now)
        {
            var messages = session.Output.WrittenSpan.ToArray();
            session.Output.ResetWrittenCount();
            to.Receive(Id, messages, now);
        }
    }
}
