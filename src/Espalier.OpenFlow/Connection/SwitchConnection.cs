using System.IO.Pipelines;

namespace Espalier.OpenFlow;

/// <summary>
/// The controller's end of one switch's connection. It keeps the connection alive, hands on whole messages, and sends
/// without ever waiting. The transport stays the caller's, to close when <see cref="RunAsync"/> has ended.
/// </summary>
public sealed class SwitchConnection
{
    /// <summary>The xid of the connection's own requests. Echo replies that carry it are not handed on.</summary>
    public const uint ReservedXid = uint.MaxValue;

    private const int MaxUnansweredEchoes = 3;
    private const int MaxBatchBytes = 1 << 16;

    private readonly PipeReader input;
    private readonly BoundedSender sender;
    private readonly ConnectionOptions options;
    private readonly ArrayBufferWriter<byte> echoReply = new();
    private int unansweredEchoes;
    private volatile bool delivering;
    private volatile bool ended;
    private string? closedBecause;

    private SwitchConnection(IDuplexPipe transport, ConnectionOptions options, FeaturesReply features)
    {
        input = transport.Input;
        sender = new BoundedSender(transport.Output, options.MaxBacklogBytes);
        this.options = options;
        Features = features;
    }

    public FeaturesReply Features { get; }

    public ulong DatapathId => Features.DatapathId;

    /// <summary>
    /// Runs the handshake with a peer that has just connected. Null if it closed before sending a hello.
    /// </summary>
    /// <exception cref="OpenFlowException">The peer is not an OpenFlow 1.3 switch, or is too slow.</exception>
    public static async Task<SwitchConnection?> AcceptAsync(
        IDuplexPipe transport, ConnectionOptions? options = null, CancellationToken cancellation = default)
    {
        options ??= new ConnectionOptions();
        using var timeout = new CancellationTokenSource(options.HandshakeTimeout, options.Time);
        using var either = CancellationTokenSource.CreateLinkedTokenSource(cancellation, timeout.Token);
        try
        {
            var features = await new Handshake(transport).RunAsync(either.Token).ConfigureAwait(false);
            return features is null ? null : new SwitchConnection(transport, options, features.Value);
        }
        catch (OperationCanceledException) when (timeout.IsCancellationRequested)
        {
            throw new OpenFlowException(
                $"The peer did not finish the OpenFlow handshake in {options.HandshakeTimeout.TotalSeconds} s.");
        }
    }

    /// <summary>Receives until the switch closes the connection. Call it once.</summary>
    /// <param name="deliver">Takes each batch, and must dispose of it. Nothing is read until it completes.</param>
    /// <exception cref="OpenFlowException">The switch misbehaved, or <see cref="Close"/> was called.</exception>
    /// <exception cref="IOException">The transport broke.</exception>
    public async Task RunAsync(Func<MessageBatch, ValueTask> deliver, CancellationToken cancellation = default)
    {
        using var timer = options.Time.CreateTimer(_ => SendEcho(), null, options.EchoInterval, options.EchoInterval);
        try
        {
            var more = true;
            while (more)
            {
                var read = await input.ReadAsync(cancellation).ConfigureAwait(false);
                if (TakeBatch(read, out more) is { } batch)
                {
                    delivering = true;
                    await deliver(batch).ConfigureAwait(false);
                    delivering = false;
                }
            }
        }
        finally
        {
            ended = true;
            sender.Stop();
        }
    }

    /// <summary>
    /// Sends whole messages, from any thread, without waiting. False if the connection has ended, or ends now because
    /// too much is waiting for the switch.
    /// </summary>
    public bool TrySend(ReadOnlySpan<byte> messages)
    {
        if (!sender.TrySend(messages))
        {
            Close($"The switch stopped reading, with over {options.MaxBacklogBytes} bytes waiting for it.");
        }

        return !ended;
    }

    /// <summary>
    /// Ends the connection, from any thread. <see cref="RunAsync"/> fails with the first reason given.
    /// </summary>
    public void Close(string reason)
    {
        if (Interlocked.CompareExchange(ref closedBecause, reason, null) is null && !ended)
        {
            ended = true;
            sender.Stop();
            input.CancelPendingRead();
        }
    }

    private MessageBatch? TakeBatch(in ReadResult read, out bool more)
    {
        var rest = read.Buffer;
        var batch = new MessageBatch((int)Math.Min(rest.Length, MaxBatchBytes));
        var full = false;
        try
        {
            if (Volatile.Read(ref closedBecause) is { } reason)
            {
                throw new OpenFlowException(reason);
            }

            while (!full && MessageFraming.TryPeek(rest, out var header) && header.Length <= rest.Length)
            {
                full = header.Length > batch.Free.Length;
                if (!full)
                {
                    rest.Slice(0, header.Length).CopyTo(batch.Free);
                    rest = rest.Slice(header.Length);
                    Receive(header, batch);
                }
            }
        }
        finally
        {
            input.AdvanceTo(rest.Start, full ? rest.Start : rest.End);
        }

        more = full || !read.IsCompleted;
        if (batch.Count > 0)
        {
            return batch;
        }

        batch.Dispose();
        return null;
    }

    private void Receive(in Header header, MessageBatch batch)
    {
        var message = batch.Free[..header.Length];
        MessageFraming.Check(header, message);
        if (header.Type == MessageType.EchoRequest)
        {
            echoReply.ResetWrittenCount();
            echoReply.WriteEchoReply(header.Xid, message[Header.Size..]);
            TrySend(echoReply.WrittenSpan);
        }
        else if (header is { Type: MessageType.EchoReply, Xid: ReservedXid })
        {
            Volatile.Write(ref unansweredEchoes, 0);
        }
        else
        {
            batch.Keep(header.Length);
        }
    }

    // Only a reply shows that the switch still reads. While the controller itself is not reading, no reply can arrive,
    // so the request is only a keepalive and does not count as unanswered.
    private void SendEcho()
    {
        if (!delivering && Interlocked.Increment(ref unansweredEchoes) > MaxUnansweredEchoes)
        {
            Close($"The switch answered no echo for {MaxUnansweredEchoes * options.EchoInterval.TotalSeconds} s.");
            return;
        }

        TrySend([Header.Version13, (byte)MessageType.EchoRequest, 0, Header.Size, 0xFF, 0xFF, 0xFF, 0xFF]);
    }
}
