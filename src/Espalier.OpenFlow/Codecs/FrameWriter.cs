namespace Espalier.OpenFlow.Codecs;

/// <summary>Writes one message in network byte order, directly into the output's buffer.</summary>
internal ref struct FrameWriter
{
    private readonly IBufferWriter<byte> output;
    private readonly Span<byte> buffer;
    private readonly int innerStart;

    /// <param name="maxSize">No less than the length of the body.</param>
    /// <param name="bundle">The open bundle to add the message to, if any.</param>
    public FrameWriter(IBufferWriter<byte> output, MessageType type, uint xid, int maxSize, uint? bundle = null)
    {
        this.output = output;
        buffer = output.GetSpan(Onf.BundleAddSize + Header.Size + maxSize);
        if (bundle is { } id)
        {
            Begin(MessageType.Experimenter, xid);
            U32(Onf.Experimenter);
            U32(Onf.BundleAdd);
            U32(id);
            U32(Onf.AtomicAndOrdered);
            innerStart = Position;
        }

        Begin(type, xid);
    }

    public int Position { get; private set; }

    public readonly void SetVersion(byte version) => buffer[0] = version;

    public void U8(byte value) => buffer[Position++] = value;

    public void U16(ushort value) => WriteUInt16BigEndian(Take(2), value);

    public void U32(uint value) => WriteUInt32BigEndian(Take(4), value);

    public void U64(ulong value) => WriteUInt64BigEndian(Take(8), value);

    public void Bytes(scoped ReadOnlySpan<byte> bytes) => bytes.CopyTo(Take(bytes.Length));

    public void Zeros(int count) => Take(count).Clear();

    /// <summary>Fills in the length of the structure that began at <paramref name="start"/> and ends here.</summary>
    public readonly void SetLength(int start, int offset) =>
        WriteUInt16BigEndian(buffer[(start + offset)..], (ushort)(Position - start));

    /// <summary>Hands the message to the output. One that is too long is refused whole.</summary>
    public readonly void Finish()
    {
        if (Position > ushort.MaxValue)
        {
            throw new ArgumentException($"An OpenFlow message holds 65,535 bytes, and this one needs {Position}.");
        }

        SetLength(0, 2);
        SetLength(innerStart, 2);
        output.Advance(Position);
    }

    private void Begin(MessageType type, uint xid)
    {
        U8(Header.Version13);
        U8((byte)type);
        U16(0);
        U32(xid);
    }

    private Span<byte> Take(int count)
    {
        var taken = buffer.Slice(Position, count);
        Position += count;
        return taken;
    }
}
