using System.Buffers;
using Espalier.OpenFlow;

namespace Espalier.Control.Southbound;

/// <summary>The bytes on their way to one switch. What is written while it is disconnected is thrown away.</summary>
internal sealed class SendBuffer(Outbox outbox)
{
    private const int UsualBytes = 1024;

    private ArrayBufferWriter<byte>? pending;
    private uint lastXid;

    public ISwitchChannel? Channel { get; private set; }

    public IBufferWriter<byte> Output => pending ?? Open();

    /// <summary>Ids stay below 2³¹, clear of the one that the connection keeps for itself.</summary>
    public uint NextXid() => ++lastXid & int.MaxValue;

    public void Attach(ISwitchChannel? channel)
    {
        Channel = channel;
        pending?.ResetWrittenCount();
    }

    /// <summary>Sends a frame out of the ports. One too long for an OpenFlow message is dropped.</summary>
    public void SendPacket(ReadOnlySpan<uint> ports, ReadOnlySpan<byte> frame)
    {
        if (!ports.IsEmpty && frame.Length + (16 * ports.Length) + 24 <= ushort.MaxValue)
        {
            Output.WritePacketOut(NextXid(), PortNumber.Controller, ports, frame);
        }
    }

    /// <summary>Sends what has been written.</summary>
    public void Flush()
    {
        var written = pending;
        pending = null;
        if (written is { WrittenCount: > 0 })
        {
            Channel?.Send(written.WrittenSpan);
        }
    }

    private ArrayBufferWriter<byte> Open()
    {
        outbox.Add(this);
        return pending = new ArrayBufferWriter<byte>(UsualBytes);
    }
}
