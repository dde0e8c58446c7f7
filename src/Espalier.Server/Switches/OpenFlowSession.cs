using System.Buffers;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.OpenFlow;

namespace Espalier.Server.Switches;

/// <summary>One connection of one switch, from its handshake to its end.</summary>
internal sealed class OpenFlowSession(SwitchId id, Action<string> close, OpenFlowSession.Sender send) : ISwitchChannel
{
    public delegate bool Sender(ReadOnlySpan<byte> messages);

    public SwitchId Id => id;

    /// <summary>It is a further connection beside the main one (OpenFlow 1.3, section 6.3.5).</summary>
    public bool IsAuxiliary { get; init; }

    /// <summary>Whether the engine is using this session. Used only on the engine's thread.</summary>
    public bool Attached { get; set; }

    // The inbox's accounting for this session. The next three are used only under the inbox's lock.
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
