using System.Net;
using System.Net.Sockets;

namespace Espalier.Simulation;

/// <summary>Carries one model switch's session over TCP. After connecting, it never blocks.</summary>
internal sealed class SwitchSocket : IDisposable
{
    private readonly ModelSwitch model;
    private readonly ModelConnection session;
    private byte[] partial = [];
    private int sent;

    /// <exception cref="SocketException">Nobody answers.</exception>
    public SwitchSocket(ModelSwitch model, IPEndPoint controller, TimeSpan timeout)
    {
        (this.model, session) = (model, model.Connect());
        Socket = new Socket(controller.AddressFamily, SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        try
        {
            // On Linux, this bounds the wait for the connection too.
            Socket.SendTimeout = (int)Math.Clamp(timeout.TotalMilliseconds, 1, int.MaxValue);
            Socket.Connect(controller);
            Socket.Blocking = false;
        }
        catch (SocketException)
        {
            Socket.Dispose();
            throw;
        }
    }

    public Socket Socket { get; }

    /// <summary>Passes the bytes received to the switch.</summary>
    /// <param name="scratch">Room for a whole message, and more.</param>
    public void Receive(Span<byte> scratch)
    {
        partial.CopyTo(scratch);
        var length = Socket.Receive(scratch[partial.Length..], SocketFlags.None, out var error);
        if (error != SocketError.WouldBlock)
        {
            var bytes = length > 0 ? scratch[..(partial.Length + length)] : throw HungUp();
            partial = bytes[session.Receive(bytes)..].ToArray();
            if (partial.Length > ushort.MaxValue)
            {
                throw new IOException($"The controller sent {model} something that is not OpenFlow.");
            }
        }
    }

    /// <summary>Sends as much of the switch's output as the controller will take.</summary>
    public void Flush()
    {
        if (session.Output.WrittenCount > 0)
        {
            sent += Socket.Send(session.Output.WrittenSpan[sent..], SocketFlags.None, out var error);
            if (error is not (SocketError.Success or SocketError.WouldBlock))
            {
                throw HungUp();
            }

            if (sent == session.Output.WrittenCount)
            {
                sent = 0;
                session.Output.ResetWrittenCount();
            }
        }
    }

    public void Dispose() => Socket.Dispose();

    private IOException HungUp() => new($"The controller hung up on {model}; its log should say why.");
}
