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
            ReadNeighbourDiscovery(frame);
        }

        ReadFrame(EthernetFrame.Retagged(input, 0));
        ReadFrame(EthernetFrame.Retagged(input, 10));

        var packet = input.AsSpan(Math.Min(input.Length, EthernetFrame.HeaderSize));
        _ = (IpPacket.HasWrongChecksum(packet), IpPacket.ClaimedSource(packet));
    }

    /// <summary>What the readers made of the frame, as text. Empty if it is no ARP, IGMP, MLD or probe.</summary>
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

    /// <summary>What a neighbour solicitation or advertisement is about, as text. Empty for any other frame.</summary>
    public static string ReadNeighbourDiscovery(ReadOnlySpan<byte> bytes) =>
        EthernetFrame.TryRead(bytes, out var frame) && IpPacket.TryRead(frame, out var packet)
            ? string.Concat(
                NeighbourDiscovery.TargetOf(packet, NeighbourDiscovery.Solicitation) is { } asked
                    ? $"who has {asked}"
                    : null,
                NeighbourDiscovery.TargetOf(packet, NeighbourDiscovery.Advertisement) is { } own
                    ? $"I have {own}"
                    : null)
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
    private static byte[] WithChecksums(byte[] bytes)
    {
        if (!EthernetFrame.TryRead(bytes, out var frame))
        {
            return bytes;
        }

        var start = bytes.AsSpan(bytes.Length - frame.Payload.Length);
        if (start is [>= 0x45 and <= 0x4F and var first, ..] && (first & 0xF) * 4 <= start.Length)
        {
            start.Slice(10, 2).Clear();
            InternetChecksum.Seal(start[..((first & 0xF) * 4)], 10);
        }

        if (IpPacket.TryRead(start, out var packet) && packet.Payload.Length >= 4)
        {
            var payload = start[(packet.Bytes.Length - packet.Payload.Length)..packet.Bytes.Length];
            payload.Slice(2, 2).Clear();
            IpPacket.Seal(payload, 2, packet.Source, packet.Destination, packet.Protocol);
        }

        return bytes;
    }
}
