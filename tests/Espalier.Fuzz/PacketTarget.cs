using System.Buffers.Binary;
using Espalier.Control.Packets;

namespace Espalier.Fuzz;

/// <summary>Gives the same frame to every packet reader. Any exception is a bug.</summary>
internal static class PacketTarget
{
    public static void Read(byte[] input)
    {
        foreach (var frame in new[] { input, WithChecksums([.. input]) })
        {
            ReadFrame(frame);
            ReadPim(frame);
        }

        var packet = input.AsSpan(Math.Min(input.Length, EthernetFrame.HeaderSize));
        _ = (IpPacket.HasWrongChecksum(packet), IpPacket.ClaimedSource(packet));
    }

    /// <summary>What the readers made of the frame, as text. Empty if it is no ARP, IGMP or probe of ours.</summary>
    public static string ReadFrame(ReadOnlySpan<byte> bytes) => !EthernetFrame.TryRead(bytes, out var frame)
        ? ""
        : string.Concat(
            ArpPacket.TryRead(frame.Payload, out var arp) ? $"{arp}" : null,
            LldpProbe.TryRead(frame.Payload, out var probe) ? $"probe {probe.DatapathId}:{probe.Port}" : null,
            IpPacket.TryRead(frame.Payload, out var packet) ? ReadIgmp(packet) : null);

    /// <summary>What the PIM readers made of the frame, as text. Empty if it is no sound PIM message.</summary>
    public static string ReadPim(ReadOnlySpan<byte> bytes) =>
        EthernetFrame.TryRead(bytes, out var frame) && IpPacket.TryRead(frame.Payload, out var packet)
        && PimPacket.TryRead(packet, out var pim)
            ? string.Concat(
                $"{pim.Type}",
                PimHello.TryRead(pim, out var hello) ? $" {hello}" : null,
                PimJoinPrune.TryRead(pim, out var message) ? $" {string.Join(' ', message.Entries)}" : null)
            : "";

    private static string ReadIgmp(IpPacket packet)
    {
        if (IgmpQuery.TryRead(packet, out var query))
        {
            return $"v{query.Version} query {query.Group} [{string.Join(' ', query.Sources.ToArray())}]";
        }

        if (!IgmpReport.TryRead(packet, out var report))
        {
            return "";
        }

        var text = $"v{report.Version}";
        foreach (var record in report)
        {
            text += $" {record.Type} {record.Group} [{string.Join(' ', record.Sources.ToArray())}]";
        }

        return text;
    }

    // A hostile host sends valid checksums, which a fuzzer alone would rarely produce.
    private static byte[] WithChecksums(byte[] frame)
    {
        var packet = frame.AsSpan(Math.Min(frame.Length, EthernetFrame.HeaderSize));
        var header = packet.Length >= 20 ? (packet[0] & 0xF) * 4 : 0;
        var total = header >= 20 ? BinaryPrimitives.ReadUInt16BigEndian(packet[2..]) : 0;
        if (total >= header + 4 && total <= packet.Length)
        {
            packet.Slice(10, 2).Clear();
            packet.Slice(header + 2, 2).Clear();
            InternetChecksum.Seal(packet[..header], 10);
            InternetChecksum.Seal(packet[header..total], 2);
        }

        return frame;
    }
}
