using System.Diagnostics;
using System.IO.Pipelines;
using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Authentication;
using Espalier.Control.Primitives;
using Espalier.OpenFlow;
using Espalier.Server.Loop;
using Espalier.Server.Switches;
using Espalier.Server.Telemetry;

namespace Espalier.Server.Hosting;

/// <summary>
/// Accepts switches, and feeds what they send to the engine's inbox. The pipes are built on the socket's stream, not
/// on Kestrel's transport, so that the engine's writes reach the kernel on its own thread.
/// </summary>
internal sealed class OpenFlowListener(
    IEnumerable<Socket> sockets,
    SslServerAuthenticationOptions? tls,
    LocalUsers? users,
    EngineLoop loop,
    Journal journal,
    ServerMetrics serverMetrics,
    TimeProvider time)
{
    private static readonly ConnectionOptions Options = new();
    private static readonly TimeSpan AcceptRetryDelay = TimeSpan.FromMilliseconds(100);

    private int connections;

    /// <summary>The connections that are open, handshakes included.</summary>
    public int Connections => Volatile.Read(ref connections);

    public async Task RunAsync(CancellationToken stopping) =>
        await await Task.WhenAny(sockets.Select(listening => AcceptAsync(listening, stopping)));

    private async Task AcceptAsync(Socket listening, CancellationToken stopping)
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
                // Usually out of file descriptors. The connected switches must still be served.
                journal.Warn($"An OpenFlow connection could not be accepted: {failure.Message}.");
                await Task.Delay(AcceptRetryDelay, time, stopping);
                continue;
            }

            var most = loop.Configuration.Limits.Connections;
            if (Connections >= most)
            {
                serverMetrics.Count(RejectionCause.SwitchConnections);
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
        OpenFlowSession? session = null;
        try
        {
            var (from, to) = ((IPEndPoint)socket.RemoteEndPoint!, (IPEndPoint)socket.LocalEndPoint!);
            var acceptedAt = Stopwatch.GetTimestamp();
            peer = $"{from.Address}";
            socket.NoDelay = true;
            await using var stream = await SecureAsync(new NetworkStream(socket), stopping);
            if (await SwitchConnection.AcceptAsync(new StreamPipes(stream), Options, stopping) is { } connection)
            {
                if (tls is null && users?.Admits(from, to, acceptedAt, isSwitch: true) == false)
                {
                    serverMetrics.Count(RejectionCause.User);
                    journal.Warn("Another user of this machine has posed as a switch, and was refused.");
                    return;
                }

                var id = new SwitchId(connection.DatapathId);
                session = new OpenFlowSession(id, connection.Close, connection.TrySend)
                {
                    IsAuxiliary = connection.Features.AuxiliaryId != 0,
                };
                peer = $"switch {session.Id} at {peer}";
                loop.Opened(session);
                await connection.RunAsync(batch => loop.Inbox.Deliver(session, batch), stopping);
            }
        }
        catch (AuthenticationException failure)
        {
            serverMetrics.Count(RejectionCause.SwitchCertificate);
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
        if (tls is null)
        {
            return plain;
        }

        using var timeout = CancellationTokenSource.CreateLinkedTokenSource(stopping);
        timeout.CancelAfter(Options.HandshakeTimeout);
        var secured = new SslStream(plain);
        try
        {
            await secured.AuthenticateAsServerAsync(tls, timeout.Token);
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

        // Each of the writer's buffers costs a system call, and is returned to the pool after it.
        public PipeWriter Output { get; } =
            PipeWriter.Create(stream, new StreamPipeWriterOptions(minimumBufferSize: 64 << 10));
    }
}
