using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.OpenFlow;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>One connection between a model switch and the engine. Bytes keep their order, and take a while.</summary>
internal sealed class ControlChannel(Rig rig, ModelSwitch model, TimeSpan delay) : ISwitchChannel
{
    private readonly Engine engine = rig.Engine;
    private readonly ModelConnection session = model.Connect();
    private TimeSpan pausedUntil;

    public SwitchId Id => new(model.DatapathId);

    /// <summary>The switch reads nothing more, and stays connected.</summary>
    public bool IsStalled { get; set; }

    /// <summary>Packet-ins are shed, as a host of the engine does under overload.</summary>
    public bool Sheds { get; set; }

    public long BytesSent { get; private set; }

    /// <summary>Why the engine hung up, if it did.</summary>
    public string? ClosedFor { get; private set; }

    public bool IsOpen => model.Session == session;

    private TimeSpan Delay => delay + (pausedUntil > rig.Now ? pausedUntil - rig.Now : TimeSpan.Zero);

    /// <summary>Nothing passes for a while, and nothing is lost.</summary>
    public void Pause(TimeSpan time) => pausedUntil = new[] { pausedUntil, rig.Now + time }.Max();

    public void Send(ReadOnlySpan<byte> messages)
    {
        var bytes = messages.ToArray();
        BytesSent += bytes.Length;
        rig.Tap?.Invoke(model, bytes);
        rig.Network.Schedule(Delay, () =>
        {
            if (IsOpen && !IsStalled)
            {
                Assert.Equal(bytes.Length, session.Receive(bytes));
            }
        });
    }

    public void Close(string reason)
    {
        ClosedFor = reason;
        if (IsOpen)
        {
            model.Disconnect();
        }
    }

    /// <summary>Puts what the switch has said on its way.</summary>
    public void Carry()
    {
        if (session.Output.WrittenCount > 0)
        {
            var bytes = session.Output.WrittenSpan.ToArray();
            session.Output.ResetWrittenCount();
            rig.Network.Schedule(Delay, () => Deliver(bytes));
        }
    }

    private void Deliver(byte[] bytes)
    {
        foreach (var message in new MessageSequence(IsOpen ? bytes : []))
        {
            if (Sheds && Engine.MayDrop(message))
            {
                engine.Missed(Id);
            }
            else
            {
                engine.Receive(Id, message, rig.Now);
            }

            rig.Wake();
        }
    }
}
