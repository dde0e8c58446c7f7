using Espalier.OpenFlow.Codecs;

namespace Espalier.OpenFlow;

/// <summary>Writes the messages that change no table. None of these allocates.</summary>
public static class Requests
{
    public const uint NoBuffer = 0xFFFF_FFFF;

    /// <summary>Offers OpenFlow 1.3, and nothing else.</summary>
    public static void WriteHello(this IBufferWriter<byte> output, uint xid)
    {
        var frame = new FrameWriter(output, MessageType.Hello, xid, 8);
        frame.U16(Hello.VersionBitmap);
        frame.U16(8);
        frame.U32(1 << Header.Version13);
        frame.Finish();
    }

    /// <param name="data">Text for a failed hello; otherwise the start of the request at fault.</param>
    /// <param name="version">A peer that lacks 1.3 can only read an error that is marked with its own version.</param>
    public static void WriteError(
        this IBufferWriter<byte> output,
        uint xid,
        ErrorMessage error,
        ReadOnlySpan<byte> data,
        byte version = Header.Version13)
    {
        var frame = new FrameWriter(output, MessageType.Error, xid, 4 + data.Length);
        frame.SetVersion(version);
        frame.U16((ushort)error.Type);
        frame.U16(error.Code);
        frame.Bytes(data);
        frame.Finish();
    }

    public static void WriteEchoRequest(this IBufferWriter<byte> output, uint xid, ReadOnlySpan<byte> data = default) =>
        output.WritePlain(MessageType.EchoRequest, xid, data);

    public static void WriteEchoReply(this IBufferWriter<byte> output, uint xid, ReadOnlySpan<byte> data = default) =>
        output.WritePlain(MessageType.EchoReply, xid, data);

    public static void WriteFeaturesRequest(this IBufferWriter<byte> output, uint xid) =>
        output.WritePlain(MessageType.FeaturesRequest, xid);

    /// <summary>Asks for fragments to be treated as any packet, and for packet-ins to be whole.</summary>
    public static void WriteSetConfig(this IBufferWriter<byte> output, uint xid) =>
        output.WritePlain(MessageType.SetConfig, xid, [0, 0, 0xFF, 0xFF]);

    /// <summary>The reply comes once every earlier message has been applied, or has had its error.</summary>
    public static void WriteBarrier(this IBufferWriter<byte> output, uint xid) =>
        output.WritePlain(MessageType.BarrierRequest, xid);

    /// <summary>Sends an Ethernet frame out of each of the ports, but for <paramref name="inPort"/>.</summary>
    /// <param name="inPort"><see cref="PortNumber.Controller"/> for a frame of the controller's own.</param>
    /// <exception cref="ArgumentException">The message would be over 64 KiB. Nothing is written.</exception>
    public static void WritePacketOut(
        this IBufferWriter<byte> output, uint xid, uint inPort, ReadOnlySpan<uint> ports, ReadOnlySpan<byte> data)
    {
        var actions = ports.Length * InstructionCodec.OutputSize;
        var frame = new FrameWriter(output, MessageType.PacketOut, xid, 16 + actions + data.Length);
        frame.U32(NoBuffer);
        frame.U32(inPort);
        frame.U16((ushort)actions);
        frame.Zeros(6);
        foreach (var port in ports)
        {
            InstructionCodec.WriteOutput(ref frame, port);
        }

        frame.Bytes(data);
        frame.Finish();
    }

    /// <summary>The switch refuses a generation lower than one that it has seen.</summary>
    public static void WriteRoleRequest(
        this IBufferWriter<byte> output, uint xid, ControllerRole role, ulong generationId)
    {
        var frame = new FrameWriter(output, MessageType.RoleRequest, xid, 16);
        frame.U32((uint)role);
        frame.Zeros(4);
        frame.U64(generationId);
        frame.Finish();
    }

    /// <summary>Asks for every record of a kind. The answer is one <see cref="MultipartReply"/> or several.</summary>
    public static void WriteMultipartRequest(this IBufferWriter<byte> output, uint xid, MultipartType type)
    {
        if (type is MultipartType.Flows or MultipartType.Aggregate)
        {
            WriteFlowFilter(output, xid, type, FlowEntry.AllTables, 0, 0);
            return;
        }

        var frame = BeginMultipart(output, xid, type);
        if (type is MultipartType.PortStatistics or MultipartType.Meters or MultipartType.MeterStatistics)
        {
            frame.U32(uint.MaxValue); // Any port, or all meters.
            frame.Zeros(4);
        }

        frame.Finish();
    }

    /// <summary>Asks for the entries of one table whose cookies agree with the given one under the mask.</summary>
    public static void WriteFlowsRequest(
        this IBufferWriter<byte> output, uint xid, byte table, ulong cookie = 0, ulong cookieMask = 0) =>
        WriteFlowFilter(output, xid, MultipartType.Flows, table, cookie, cookieMask);

    public static void WritePlain(
        this IBufferWriter<byte> output, MessageType type, uint xid, ReadOnlySpan<byte> body = default)
    {
        var frame = new FrameWriter(output, type, xid, body.Length);
        frame.Bytes(body);
        frame.Finish();
    }

    private static void WriteFlowFilter(
        IBufferWriter<byte> output, uint xid, MultipartType type, byte table, ulong cookie, ulong cookieMask)
    {
        var frame = BeginMultipart(output, xid, type);
        frame.U8(table);
        frame.Zeros(3);
        frame.U64(ulong.MaxValue); // Any output port, and any group.
        frame.Zeros(4);
        frame.U64(cookie);
        frame.U64(cookieMask);
        MatchCodec.Write(ref frame, default);
        frame.Finish();
    }

    private static FrameWriter BeginMultipart(IBufferWriter<byte> output, uint xid, MultipartType type)
    {
        var frame = new FrameWriter(output, MessageType.MultipartRequest, xid, 48);
        frame.U16((ushort)type);
        frame.Zeros(6);
        return frame;
    }
}
