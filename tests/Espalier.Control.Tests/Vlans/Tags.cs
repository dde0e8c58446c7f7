using Espalier.Control.Packets;
using Espalier.Simulation;
using static System.Buffers.Binary.BinaryPrimitives;

namespace Espalier.Control.Tests;

/// <summary>Puts 802.1Q tags on frames, and says which a frame arrives with.</summary>
internal static class Tags
{
    private const int Offset = 12;

    /// <param name="ids">The outermost first. The id 0 makes a priority tag.</param>
    public static byte[] Tagged(this byte[] frame, params int[] ids) =>
    [
        .. frame[..Offset],
        .. ids.SelectMany(id => new byte[] { 0x81, 0, (byte)(0xA0 | (id >> 8)), (byte)id }),
        .. frame[Offset..],
    ];

    public static int[] TagIds(this byte[] frame) =>
        ReadUInt16BigEndian(frame.AsSpan(Offset)) is EthernetFrame.VlanTag or EthernetFrame.ServiceTag
            ? [ReadUInt16BigEndian(frame.AsSpan(Offset + 2)) & 0xFFF, .. WithoutOuter(frame).TagIds()]
            : [];

    public static byte[] Untagged(this byte[] frame) => frame.TagIds() is [] ? frame : WithoutOuter(frame).Untagged();

    /// <summary>Really sends a frame, and gives each copy that a host gets.</summary>
    public static List<(ModelHost Host, byte[] Frame)> Copies(this Rig rig, ModelHost from, byte[] frame)
    {
        List<(ModelHost, byte[])> copies = [];
        var bare = frame.Untagged();
        var listeners = rig.Network.Hosts.Select(host => (host, Before: host.Received)).ToList();
        foreach (var (host, _) in listeners)
        {
            host.Received += bytes => copies.AddRange(bytes.Untagged().SequenceEqual(bare) ? [(host, bytes)] : []);
        }

        from.Send(frame);
        rig.Run();
        listeners.ForEach(each => each.host.Received = each.Before);
        return copies;
    }

    /// <summary>The copies with their tags, such as "h2 h3:10 h4:10.20".</summary>
    public static string Spread(this Rig rig, ModelHost from, byte[] frame) => InWords(rig.Copies(from, frame));

    public static string Spread(this PacketWalk walk) =>
        InWords(walk.Delivered.Select(each => (each.Port.Hosts[0], each.Frame)));

    private static string InWords(IEnumerable<(ModelHost Host, byte[] Frame)> copies) => string.Join(
        ' ', copies.Select(each => $"{each.Host}:{string.Join('.', each.Frame.TagIds())}".TrimEnd(':')).Order());

    private static byte[] WithoutOuter(byte[] frame) => [.. frame[..Offset], .. frame[(Offset + 4)..]];
}
