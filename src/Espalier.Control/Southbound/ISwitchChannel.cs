namespace Espalier.Control.Southbound;

/// <summary>
/// The connection to one switch, after its handshake. Neither call may block or call the engine back.
/// </summary>
public interface ISwitchChannel
{
    /// <summary>Sends whole OpenFlow messages. The bytes are valid only during the call.</summary>
    void Send(ReadOnlySpan<byte> messages);

    /// <summary>Closes it. The engine already counts the switch as disconnected.</summary>
    void Close(string reason);
}
