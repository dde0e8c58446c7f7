using System.Security.Cryptography;
using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Core;
using static System.Buffers.Binary.BinaryPrimitives;

namespace Espalier.Control.Topology;

/// <summary>
/// The frame that shows a loop which probes do not cross. It is an ARP probe (RFC 5227) for an address that nobody has,
/// since whatever carries broadcasts carries those. A signed trailer says which port it left by.
/// </summary>
internal sealed class LoopChecks(Timers timers, Fabric fabric, byte[] key)
{
    /// <summary>The first three bytes of the source address. It is locally administered, and never learnt.</summary>
    private const ulong Prefix = 0x06_45_53;

    private const int TrailerOffset = 42;
    private const int PayloadOffset = TrailerOffset + 12;
    private const int Size = PayloadOffset + ProbeAuthenticator.Size;

    private static readonly IpAddress Nobody = IpAddress.Parse("240.0.0.1");

    // Every host gets these frames, so their signature must not be good for a probe.
    private readonly ProbeAuthenticator authenticator = new([.. key, 1]);
    private readonly Random delays = new(ReadInt32BigEndian(SHA256.HashData([.. key, 2])));
    private readonly IdTable<long> lastAccepted = new();
    private long sent;

    public static bool IsSource(MacAddress mac) => mac.Value >> 24 == Prefix;

    /// <summary>Each port has its own, so that other switches do not see one address move about.</summary>
    public static MacAddress SourceOf(Port port) =>
        new((Prefix << 24) | ((port.Switch.Hash + port.Id.Value) & 0xFF_FFFF));

    /// <summary>It varies, so that of two networks on one loop only the quicker blocks a port.</summary>
    public TimeSpan NextDelay() => TimeSpan.FromMilliseconds(20 + (100 * delays.NextDouble()));

    public void Send(Port port)
    {
        Span<byte> frame = stackalloc byte[Size];
        ArpPacket.Probe(SourceOf(port), Nobody).Write(frame);
        WriteUInt64BigEndian(frame[TrailerOffset..], port.Switch.Datapath.Id.Value);
        WriteUInt32BigEndian(frame[(TrailerOffset + 8)..], port.Id.Value);
        authenticator.Write(frame[PayloadOffset..], port, ++sent, timers.Now);
        port.Send(frame, port.Vlans.Named.FirstOrDefault());
    }

    /// <summary>The port that a check left by, if it is ours and recent, and has not come back before.</summary>
    public Port? Accept(ReadOnlySpan<byte> frame)
    {
        frame = EthernetFrame.Retagged(frame, 0);
        if (frame.Length < Size
            || fabric.Find(new SwitchId(ReadUInt64BigEndian(frame[TrailerOffset..]))) is not { } owner
            || !owner.Ports.TryGetValue(ReadUInt32BigEndian(frame[(TrailerOffset + 8)..]), out var from)
            || !authenticator.TryRead(frame[PayloadOffset..Size], from, out var number, out var sentAt)
            || number <= lastAccepted[from.Index] || timers.Now - sentAt > Neighbours.Fresh)
        {
            return null;
        }

        lastAccepted[from.Index] = number;
        return from;
    }
}
