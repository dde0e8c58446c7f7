using System.Buffers;
using Espalier.OpenFlow;

namespace Espalier.Control.Southbound;

/// <summary>The bytes on their way to one switch. What is written while it is disconnected is thrown away.</summary>
internal sealed class SendBuffer(Outbox outbox)
{
    /// <summary>The memory that a larger write has taken is given up after it.</summary>
    private const int MostKeptBytes = 16 * 1024;

    private ArrayBufferWriter<byte> pending = new();
    private bool isListed;
    private uint lastXid;

    public ISwitchChannel? Channel { get; private set; }

    public IBufferWriter<byte> Output
    {
        get
        {
            if (!isListed)
            {
                isListed = true;
                outbox.Add(this);
            }

            return pending;
        }
    }

    /// <summary>Ids stay below 2³¹, clear of the one that the connection keeps for itself.</summary>
    public uint NextXid() => ++lastXid & int.MaxValue;

    public void Attach(ISwitchChannel? channel)
    {
        Channel = channel;
        pending.ResetWrittenCount();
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
        if (pending.WrittenCount > 0)
        {
            Channel?.Send(pending.WrittenSpan);
        }

        pending.ResetWrittenCount();
        (pending, isListed) = (pending.Capacity > MostKeptBytes ? new() : pending, false);
    }
}
