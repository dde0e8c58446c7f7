using System.Buffers.Binary;
using Espalier.Control.Packets;

namespace Espalier.Control.Tests;

/// <summary>The frames of the public captures, and what Wireshark reads in them.</summary>
internal static class PublicCaptures
{
    public static IpPacket Packet(byte[] bytes)
    {
        Assert.True(EthernetFrame.TryRead(bytes, out var frame));
        Assert.True(IpPacket.TryRead(frame.Payload, out var packet));
        return packet;
    }

    /// <summary>
    /// Each frame, with the values of the named fields. A field that repeats has commas between them.
    /// </summary>
    public static List<(byte[] Frame, Dictionary<string, string> Seen)> Read(string[] names)
    {
        var files = Directory.GetFiles(TestData.Public("captures"), "*.pcap*", SearchOption.AllDirectories);
        var merged = Path.GetTempFileName();
        try
        {
            Tool.Run("mergecap", ["-a", "-Fpcap", "-w", merged, .. files.Order()]);
            var fields = names.Select(field => $"-e{field}");
            var rows = Tool.Run("tshark", ["-nr", merged, "-oip.check_checksum:TRUE", "-Tfields", .. fields]);
            var seen = rows.Split('\n').Select(row => names.Zip(row.Split('\t')).ToDictionary());
            return [.. Frames(File.ReadAllBytes(merged)).Zip(seen)];
        }
        finally
        {
            File.Delete(merged);
        }
    }

    // A pcap file has a header of 24 bytes, and one of 16 before each frame.
    private static IEnumerable<byte[]> Frames(byte[] file)
    {
        for (var at = 24; at < file.Length;)
        {
            var end = at + 16 + BinaryPrimitives.ReadInt32LittleEndian(file.AsSpan(at + 8));
            yield return file[(at + 16)..end];
            at = end;
        }
    }
}
