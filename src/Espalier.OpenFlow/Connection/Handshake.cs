using System.IO.Pipelines;

namespace Espalier.OpenFlow;

/// <summary>Negotiates OpenFlow 1.3 with a peer, and learns its datapath id.</summary>
internal sealed class Handshake(IDuplexPipe transport)
{
    private const uint Xid = SwitchConnection.ReservedXid;

    private bool helloReceived;

    /// <summary>Null if the peer closed before sending a hello, as a port scan or health check does.</summary>
    public async Task<FeaturesReply?> RunAsync(CancellationToken cancellation)
    {
        // Mininet's RemoteController reads these bytes as UTF-8, and dies if one is over 127.
        transport.Output.WriteHello(xid: 0);
        while (true)
        {
            ReadResult read;
            try
            {
                await transport.Output.FlushAsync(cancellation).ConfigureAwait(false);
                read = await transport.Input.ReadAsync(cancellation).ConfigureAwait(false);
            }
            catch (IOException) when (!helloReceived)
            {
                // Closing with our hello unread resets the connection.
                return null;
            }

            var rest = read.Buffer;
            FeaturesReply? features = null;
            try
            {
                while (features is null && TryTake(ref rest, out var header, out var message))
                {
                    features = Receive(header, message);
                }
            }
            catch (OpenFlowException)
            {
                await transport.Output.FlushAsync(cancellation).ConfigureAwait(false);
                throw;
            }
            finally
            {
                transport.Input.AdvanceTo(rest.Start, features is null ? rest.End : rest.Start);
            }

            if (features is not null)
            {
                await transport.Output.FlushAsync(cancellation).ConfigureAwait(false);
                return features;
            }

            if (read.IsCompleted)
            {
                return helloReceived ? throw new OpenFlowException("The switch hung up during the handshake.") : null;
            }
        }
    }

    private bool TryTake(ref ReadOnlySequence<byte> bytes, out Header header, out byte[] message)
    {
        message = [];
        if (!MessageFraming.TryPeek(bytes, out header))
        {
            return false;
        }

        if (!helloReceived && header.Type != MessageType.Hello)
        {
            throw new OpenFlowException(header is { Version: 0x16, Type: (MessageType)3 }
                ? "The peer speaks TLS, and this listener does not. Give the switch a tcp: target, or turn TLS on."
                : "The peer did not begin with an OpenFlow hello.");
        }

        if (bytes.Length < header.Length)
        {
            return false;
        }

        message = bytes.Slice(0, header.Length).ToArray();
        bytes = bytes.Slice(header.Length);
        return true;
    }

    private FeaturesReply? Receive(Header header, byte[] message)
    {
        if (!helloReceived)
        {
            OnHello(header, message);
            return null;
        }

        MessageFraming.Check(header, message);
        if (header.Type == MessageType.FeaturesReply)
        {
            return FeaturesReply.TryRead(message, out var features) ? features : throw MessageFraming.Malformed(header);
        }

        if (ErrorMessage.TryRead(message, out var error))
        {
            throw new OpenFlowException($"The switch refused the handshake: {error}.");
        }

        if (header.Type == MessageType.EchoRequest)
        {
            transport.Output.WriteEchoReply(header.Xid, message.AsSpan(Header.Size));
        }

        return null;
    }

    private void OnHello(Header header, byte[] message)
    {
        if (!Hello.TryRead(message, out var hello) || !hello.Offers13)
        {
            transport.Output.WriteError(
                header.Xid, ErrorMessage.IncompatibleVersion, "Only OpenFlow 1.3 is supported."u8, header.Version);
            throw new OpenFlowException(
                $"The switch offers OpenFlow {hello}, and 1.3 is needed. "
                + "On Open vSwitch, run: ovs-vsctl set bridge BRIDGE protocols=OpenFlow13");
        }

        helloReceived = true;
        transport.Output.WriteFeaturesRequest(Xid);
    }
}
