using System.Buffers;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.OpenFlow;

namespace Espalier.Server;

/// <summary>One connection of one switch, from its handshake to its end.</summary>
internal sealed class SwitchSession(SwitchId id, Action<string> close, SwitchSession.Sender send) : ISwitchChannel
{
    public delegate bool Sender(ReadOnlySpan<byte> messages);

    public SwitchId Id => id;

    /// <summary>Whether the engine has this channel. Used on the engine's thread alone.</summary>
    public bool Attached { get; set; }

    // The inbox keeps these three under its lock.
    public int UrgentBytes { get; set; }

    public int ReportBytes { get; set; }

    public TaskCompletionSource? Paused { get; set; }

    public void Send(ReadOnlySpan<byte> messages) => send(messages);

    public void Close(string reason)
    {
        Attached = false;
        close(reason);
    }

    public void RequestRole(ControllerRole role, ulong generation)
    {
        var request = new ArrayBufferWriter<byte>();
        request.WriteRoleRequest(SwitchConnection.ReservedXid, role, generation);
        Send(request.WrittenSpan);
    }
}
