using System.Buffers;
using Espalier.Control;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;

namespace Espalier.Simulation;

/// <summary>
/// Joins a model switch to an engine in the same process. Each side's messages wait until they are carried.
/// </summary>
internal sealed class DirectConnection : ISwitchChannel
{
    private readonly ModelSwitch model;
    private readonly ModelConnection session;
    private readonly Engine engine;
    private readonly ArrayBufferWriter<byte> toSwitch = new();

    public DirectConnection(ModelSwitch model, Engine engine)
    {
        (this.model, session, this.engine) = (model, model.Connect(), engine);
        engine.Connected(Id, this, model.Network.Now);
    }

    private SwitchId Id => new(model.DatapathId);

    public void Send(ReadOnlySpan<byte> messages) => toSwitch.Write(messages);

    public void Close(string reason) => model.Disconnect();

    public void CarryToEngine()
    {
        engine.Receive(Id, session.Output.WrittenSpan, model.Network.Now);
        session.Output.ResetWrittenCount();
    }

    public void CarryToSwitch()
    {
        session.Receive(toSwitch.WrittenSpan);
        toSwitch.ResetWrittenCount();
    }
}
