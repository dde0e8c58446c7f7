using System.IO.Pipelines;
using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Authentication;
using Espalier.Control.Primitives;
using Espalier.OpenFlow;

namespace Espalier.Server;

/// <summary>
/// Accepts switches, and feeds what they send to the engine's inbox. The pipes lie directly on the socket's stream, not
/// on Kestrel's transport, so that the engine's writes reach the kernel on its own thread.
/// </summary>
internal sealed class OpenFlowListener(
    Doors doors, Security security, EngineLoop loop, Journal journal, Tallies tallies)
{
    private static readonly ConnectionOptions Options = new();

    private readonly Socket listening = doors.SocketAt(doors.OpenFlow);
    private int connections;

    /// <summary>The connections that are open, handshakes included.</summary>
    public int Connections => Volatile.Read(ref connections);

    public async Task RunAsync(CancellationToken stopping)
    {
        while (true)
        {
            Socket socket;
            try
            {
                socket = await listening.AcceptAsync(stopping);
            }
            catch (SocketException failure)
            {
                // Out of file descriptors, as a rule. Those who are connected must still be served.
                journal.Warn($"An OpenFlow connection could not be accepted: {failure.Message}.");
                await Task.Delay(100, stopping);
                continue;
            }

            var most = loop.Configuration.Limits.Connections;
            if (Connections >= most)
            {
                tallies.Count(Refusal.SwitchConnections);
                journal.Warn($"An OpenFlow connection was refused: limits.connections allows {most}.");
                socket.Dispose();
                continue;
            }

            Interlocked.Increment(ref connections);
            _ = Task.Run(() => ServeAsync(socket, stopping), CancellationToken.None);
        }
    }

    private async Task ServeAsync(Socket socket, CancellationToken stopping)
    {
        var peer = "an unknown peer";
        SwitchSession? session = null;
        try
        {
            peer = ((IPEndPoint)socket.RemoteEndPoint!).Address.ToString();
            socket.NoDelay = true;
            await using var stream = await SecureAsync(new NetworkStream(socket), stopping);
            if (await SwitchConnection.AcceptAsync(new StreamPipes(stream), Options, stopping) is { } connection)
            {
                session = new SwitchSession(new SwitchId(connection.DatapathId), connection.Close, connection.TrySend);
                peer = $"switch {session.Id} at {peer}";
                loop.Opened(session);
                await connection.RunAsync(batch => loop.Inbox.Deliver(session, batch), stopping);
            }
        }
        catch (AuthenticationException failure)
        {
            tallies.Count(Refusal.SwitchCertificate);
            journal.Warn($"TLS with {peer} failed: {failure.GetBaseException().Message}");
        }
        catch (OpenFlowException failure)
        {
            journal.Warn($"Dropped {peer}. {failure.Message}");
        }
        catch (Exception failure) when (failure is IOException or SocketException or OperationCanceledException)
        {
            // The peer went away, or we are stopping. If it was a switch, the engine reports it as down.
        }
        finally
        {
            socket.Dispose();
            Interlocked.Decrement(ref connections);
            if (session is not null && !stopping.IsCancellationRequested)
            {
                loop.Closed(session);
            }
        }
    }

    private async Task<Stream> SecureAsync(NetworkStream plain, CancellationToken stopping)
    {
        if (security.OpenFlowTls is not { } tls)
        {
            return plain;
        }

        using var patience = CancellationTokenSource.CreateLinkedTokenSource(stopping);
        patience.CancelAfter(Options.HandshakeTimeout);
        var secured = new SslStream(plain);
        try
        {
            await secured.AuthenticateAsServerAsync(tls, patience.Token);
            return secured;
        }
        catch
        {
            await secured.DisposeAsync();
            throw;
        }
    }

    private sealed class StreamPipes(Stream stream) : IDuplexPipe
    {
        public PipeReader Input { get; } = PipeReader.Create(stream, new StreamPipeReaderOptions(bufferSize: 16 << 10));

        // Each of the writer's buffers costs a system call, and is given back after it.
        public PipeWriter Output { get; } =
            PipeWriter.Create(stream, new StreamPipeWriterOptions(minimumBufferSize: 64 << 10));
    }
}
