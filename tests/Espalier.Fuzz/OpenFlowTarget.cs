using System.Buffers;
using System.Buffers.Binary;
using System.IO.Pipelines;
using Espalier.OpenFlow;

namespace Espalier.Fuzz;

/// <summary>Gives the same bytes to every OpenFlow reader and to a connection. Any exception is a bug.</summary>
internal static class OpenFlowTarget
{
    private static readonly byte[] HandshakeBytes = [4, 0, 0, 8, 0, 0, 0, 0, 4, 6, 0, 32, .. new byte[28]];

    public static void Read(byte[] input)
    {
        ReadMessage(input);
        RunConnection(input);
        RunConnection([.. HandshakeBytes, .. input]);
        if (input.Length is >= Header.Size and <= ushort.MaxValue)
        {
            // Most changes to a message's size would otherwise be stopped by the check of its length.
            byte[] fitted = [.. input];
            BinaryPrimitives.WriteUInt16BigEndian(fitted.AsSpan(2), (ushort)fitted.Length);
            ReadMessage(fitted);
        }
    }

    /// <summary>What the readers made of the message, as text. Empty if none of them took it.</summary>
    public static string ReadMessage(ReadOnlySpan<byte> message) => string.Concat(
        Hello.TryRead(message, out var hello) ? $"{hello}" : null,
        Echo.TryRead(message, out var echo) ? $"echo {echo.Data.Length}" : null,
        ErrorMessage.TryRead(message, out var error) ? $"{error}" : null,
        FeaturesReply.TryRead(message, out var features) ? $"{features}" : null,
        PacketIn.TryRead(message, out var packet) ? $"packet {packet.Data.Length}" : null,
        FlowRemoved.TryRead(message, out var removed) ? $"{removed}" : null,
        PortStatus.TryRead(message, out var status) ? $"{status}" : null,
        RoleMessage.TryRead(message, out var role) ? $"{role}" : null,
        BundleControl.TryRead(message, out var bundle) ? $"{bundle}" : null,
        MultipartReply.TryRead(message, out var reply) ? ReadParts(reply) : null);

    private static string ReadParts(MultipartReply reply)
    {
        List<FlowStatistics> flows = [];
        List<PortDescription> ports = [];
        List<PortStatistics> counts = [];
        List<GroupEntry> groups = [];
        List<MeterEntry> meters = [];
        List<MeterStatistics> usage = [];
        var text = string.Concat(
            Describe(flows, reply.TryReadFlows(flows)),
            Describe(ports, reply.TryReadPorts(ports)),
            Describe(counts, reply.TryReadPortStatistics(counts)),
            Describe(groups, reply.TryReadGroups(groups)),
            Describe(meters, reply.TryReadMeters(meters)),
            Describe(usage, reply.TryReadMeterStatistics(usage)),
            reply.TryReadGroupFeatures(out var room) ? $"{room}" : null,
            reply.TryReadMeterFeatures(out var features) ? $"{features}" : null);

        // Whatever was read back, the controller may have to delete.
        flows.ForEach(flow => new ArrayBufferWriter<byte>().WriteFlowDelete(1, flow.Entry));
        return text;
    }

    private static string? Describe<T>(List<T> records, bool valid) => valid ? $"[{string.Join(' ', records)}]" : null;

    private static void RunConnection(byte[] stream)
    {
        var input = PipeReader.Create(new ReadOnlySequence<byte>(stream));
        try
        {
            var accepted = SwitchConnection.AcceptAsync(new Duplex(input, PipeWriter.Create(Stream.Null)));
            accepted.GetAwaiter().GetResult()?.RunAsync(Discard).GetAwaiter().GetResult();
        }
        catch (OpenFlowException)
        {
            // This is how a connection refuses bad input.
        }
    }

    private static ValueTask Discard(MessageBatch batch)
    {
        batch.Dispose();
        return ValueTask.CompletedTask;
    }

    private sealed record Duplex(PipeReader Input, PipeWriter Output) : IDuplexPipe;
}
