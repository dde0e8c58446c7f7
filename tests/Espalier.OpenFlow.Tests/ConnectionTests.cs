using System.Buffers;
using System.IO.Pipelines;
using System.Threading.Channels;
using Microsoft.Extensions.Time.Testing;

namespace Espalier.OpenFlow.Tests;

public class ConnectionTests
{
    private static readonly byte[] Hello13 = Convert.FromHexString("0400000800000001");
    private static readonly byte[] Features =
        [.. Convert.FromHexString("0406002000000002000000000000002a"), .. new byte[16]];
    private static readonly TimeSpan Timeout = TimeSpan.FromSeconds(30);

    private readonly Pipe toController = new(new PipeOptions(pauseWriterThreshold: 0));
    private readonly Pipe toSwitch = new(new PipeOptions(pauseWriterThreshold: 1000, resumeWriterThreshold: 500));
    private readonly FakeTimeProvider time = new();
    private readonly Channel<byte[]> delivered = Channel.CreateUnbounded<byte[]>();
    private Task running = Task.CompletedTask;

    [Theory]
    [InlineData(1)]
    [InlineData(7)]
    [InlineData(1000)]
    [InlineData(1_000_000)]
    public async Task Messages_arrive_whole_and_in_order_however_the_stream_is_cut(int piece)
    {
        int[] sizes = [8, 9, 300, piece == 1 ? 50 : ushort.MaxValue, 8, piece == 1 ? 50 : 40_000];
        var messages = sizes.Select((size, xid) => Message((MessageType)200, (uint)xid, size)).ToList();
        var accepting = AcceptAsync();
        foreach (var part in messages.Prepend(Features).Prepend(Hello13).SelectMany(bytes => bytes).Chunk(piece))
        {
            await SendToControllerAsync(part);
        }

        await toController.Writer.CompleteAsync();
        var connection = await accepting;
        await connection!.RunAsync(Deliver).WaitAsync(Timeout);
        delivered.Writer.Complete();
        Assert.Equal(42UL, connection.DatapathId);
        Assert.Equal(messages, await delivered.Reader.ReadAllAsync().ToListAsync());
    }

    [Fact]
    public async Task A_switch_without_1_3_gets_the_error_in_its_own_version_and_the_log_gives_the_fix()
    {
        await SendToControllerAsync(Convert.FromHexString("0100000800000009"));
        var failure = await Assert.ThrowsAsync<OpenFlowException>(AcceptAsync);
        await ReceiveFromControllerAsync();
        var answer = await ReceiveFromControllerAsync();
        Assert.True(ErrorMessage.TryRead(answer, out var error));
        Assert.Equal((1, ErrorMessage.IncompatibleVersion), (answer[0], error));
        Assert.Contains("offers OpenFlow 1.0,", failure.Message);
        Assert.Contains("ovs-vsctl set bridge BRIDGE protocols=OpenFlow13", failure.Message);
    }

    [Fact]
    public async Task A_bare_connect_and_close_is_no_error()
    {
        await toController.Writer.CompleteAsync();
        Assert.Null(await AcceptAsync());
    }

    [Theory]
    [InlineData("474554202f20485454502f312e31", "did not begin with an OpenFlow hello")]
    [InlineData("1603010200010001fc", "speaks TLS")]
    public async Task A_peer_that_does_not_speak_OpenFlow_is_rejected_at_once(string hex, string reason)
    {
        await SendToControllerAsync(Convert.FromHexString(hex));
        Assert.Contains(reason, (await Assert.ThrowsAsync<OpenFlowException>(AcceptAsync)).Message);
    }

    [Fact]
    public async Task A_silent_peer_times_out()
    {
        var accepting = AcceptAsync();
        time.Advance(TimeSpan.FromSeconds(10));
        Assert.Contains("handshake", (await Assert.ThrowsAsync<OpenFlowException>(() => accepting)).Message);
    }

    [Fact]
    public async Task The_switch_s_echo_is_answered_and_only_the_caller_s_own_is_handed_on()
    {
        await ConnectAsync();
        await SendToControllerAsync(Message(MessageType.EchoRequest, 5, 12));
        await SendToControllerAsync(Message(MessageType.EchoReply, SwitchConnection.ReservedXid));
        await SendToControllerAsync(Message(MessageType.EchoReply, 6));
        Assert.Equal(Message(MessageType.EchoReply, 5, 12), await ReceiveFromControllerAsync());
        Assert.Equal(Message(MessageType.EchoReply, 6), await delivered.Reader.ReadAsync());
    }

    [Theory]
    [InlineData("0415000400000001")]
    [InlineData("0115000800000001")]
    [InlineData("040a000c0000000100000000")]
    public async Task A_malformed_message_ends_the_connection(string hex)
    {
        var connection = await ConnectAsync();
        await SendToControllerAsync(Convert.FromHexString(hex));
        await Assert.ThrowsAsync<OpenFlowException>(() => running);
        Assert.False(connection.TrySend(Hello13));
    }

    [Fact]
    public async Task A_switch_is_kept_while_it_answers_echoes_and_dropped_when_it_stops()
    {
        var connection = await ConnectAsync();
        for (var round = 0; round < 10; round++)
        {
            time.Advance(TimeSpan.FromSeconds(3));
            Assert.Equal(
                Message(MessageType.EchoRequest, SwitchConnection.ReservedXid), await ReceiveFromControllerAsync());
            await SendToControllerAsync(
                [.. Message(MessageType.EchoReply, uint.MaxValue), .. Message(MessageType.EchoRequest, 1)]);
            await ReceiveFromControllerAsync();
        }

        time.Advance(TimeSpan.FromSeconds(12));
        Assert.Contains("no echo", (await Assert.ThrowsAsync<OpenFlowException>(() => running)).Message);
        Assert.False(connection.TrySend(Hello13));
    }

    [Fact]
    public async Task A_switch_does_not_time_out_while_the_controller_is_too_busy_to_read()
    {
        var busy = new TaskCompletionSource();
        var connection = await ConnectAsync(async batch =>
        {
            await Deliver(batch);
            await busy.Task;
        });
        await SendToControllerAsync(Message(MessageType.BarrierReply, 1));
        await delivered.Reader.ReadAsync();
        time.Advance(TimeSpan.FromMinutes(1));
        Assert.True(connection.TrySend(Hello13));
    }

    [Fact]
    public async Task A_slow_switch_gets_everything_in_order()
    {
        var connection = await ConnectAsync();
        var messages = Enumerable.Range(0, 50).Select(xid => Message(MessageType.PacketOut, (uint)xid, 100)).ToList();
        Assert.All(messages, message => Assert.True(connection.TrySend(message)));
        foreach (var message in messages)
        {
            Assert.Equal(message, await ReceiveFromControllerAsync());
        }
    }

    [Fact]
    public async Task A_switch_that_stops_reading_is_dropped_at_the_limit()
    {
        var connection = await ConnectAsync();
        var taken = Enumerable.Range(0, 1000).Count(_ => connection.TrySend(Message(MessageType.PacketOut, 1, 100)));
        Assert.InRange(taken, 100, 111);
        Assert.Contains("stopped reading", (await Assert.ThrowsAsync<OpenFlowException>(() => running)).Message);
    }

    private static byte[] Message(MessageType type, uint xid, int size = Header.Size)
    {
        var output = new ArrayBufferWriter<byte>();
        output.WritePlain(type, xid, [.. Enumerable.Range(0, size - Header.Size).Select(value => (byte)value)]);
        return output.WrittenSpan.ToArray();
    }

    private Task<SwitchConnection?> AcceptAsync() => SwitchConnection
        .AcceptAsync(new Duplex(toController.Reader, toSwitch.Writer), new() { Time = time, MaxBacklogBytes = 10_000 })
        .WaitAsync(Timeout);

    private async Task<SwitchConnection> ConnectAsync(Func<MessageBatch, ValueTask>? deliver = null)
    {
        await SendToControllerAsync([.. Hello13, .. Features]);
        var connection = await AcceptAsync();
        Assert.Equal((byte)MessageType.Hello, (await ReceiveFromControllerAsync())[1]);
        running = connection!.RunAsync(deliver ?? Deliver).WaitAsync(Timeout);
        Assert.Equal((byte)MessageType.FeaturesRequest, (await ReceiveFromControllerAsync())[1]);
        return connection;
    }

    private ValueTask Deliver(MessageBatch batch)
    {
        foreach (var message in batch)
        {
            delivered.Writer.TryWrite(message.ToArray());
        }

        batch.Dispose();
        return ValueTask.CompletedTask;
    }

    private async Task SendToControllerAsync(byte[] bytes) => await toController.Writer.WriteAsync(bytes);

    private async Task<byte[]> ReceiveFromControllerAsync()
    {
        var bytes = (await toSwitch.Reader.ReadAsync().AsTask().WaitAsync(Timeout)).Buffer;
        Assert.True(MessageFraming.TryPeek(bytes, out var header));
        var message = bytes.Slice(0, header.Length).ToArray();
        toSwitch.Reader.AdvanceTo(bytes.GetPosition(header.Length));
        return message;
    }

    private sealed record Duplex(PipeReader Input, PipeWriter Output) : IDuplexPipe;
}
