using Espalier.Control.Packets;
using Espalier.Fuzz;

namespace Espalier.Control.Tests;

/// <summary>PIM messages from real routers, read by us and by Wireshark.</summary>
public class PimCaptureTests
{
    private static readonly string[] Fields =
    [
        "eth.type", "pim.version", "pim.type", "pim.cksum.status", "pim.holdtime", "pim.dr_priority",
        "pim.upstream_neighbor", "pim.group", "pim.numjoins", "pim.numprunes", "pim.mask_len", "pim.source",
        "pim.source_addr.flags.w", "pim.source_addr.flags.r", "pim.upstream_neighbor_ip6", "pim.group_ip6",
        "pim.source_ip6",
    ];

    private static readonly Lazy<List<(byte[] Frame, Dictionary<string, string> Seen)>> Captured =
        new(() => PublicCaptures.Read(Fields)
            .FindAll(row => row.Seen.GetValueOrDefault("eth.type") is "0x0800" or "0x86dd"));

    [SkippableFact]
    public void Every_version_2_message_has_Wiresharks_type_and_verdict_on_its_checksum_and_nothing_else_is_PIM()
    {
        foreach (var (frame, seen) in Captured.Value)
        {
            var isSound = seen["pim.version"] == "2" && seen["pim.cksum.status"] == "1";
            Assert.Equal(isSound, PacketTarget.ReadPim(frame) != "");
            if (isSound)
            {
                Assert.True(PimPacket.TryRead(PublicCaptures.Packet(frame), out var pim));
                Assert.Equal(seen["pim.type"], $"{(int)pim.Type}");
            }
        }

        Assert.NotEmpty(Messages(PimType.Register));
    }

    [SkippableFact]
    public void Hellos_give_their_hold_time_and_priority()
    {
        Assert.NotEmpty(Messages(PimType.Hello));
        foreach (var (frame, seen) in Messages(PimType.Hello))
        {
            Assert.True(PimPacket.TryRead(PublicCaptures.Packet(frame), out var pim));
            Assert.True(PimHello.TryRead(pim, out var hello));
            Assert.Equal(seen["pim.holdtime"] is "" ? "105" : seen["pim.holdtime"], $"{hello.HoldTime.TotalSeconds}");
            Assert.Equal(seen["pim.dr_priority"], $"{hello.DrPriority}");
            Assert.False(PimJoinPrune.TryRead(pim, out _));
        }
    }

    [SkippableFact]
    public void Joins_and_prunes_give_each_source_of_each_group_with_its_tree()
    {
        HashSet<(PimTree, bool)> kinds = [];
        foreach (var (frame, seen) in Messages(PimType.JoinPrune))
        {
            Assert.True(PimPacket.TryRead(PublicCaptures.Packet(frame), out var pim));
            Assert.True(PimJoinPrune.TryRead(pim, out var message));
            Assert.Equal(seen["pim.upstream_neighbor" + Suffix(seen)], $"{message.Upstream}");
            Assert.Equal(seen["pim.holdtime"], $"{message.HoldTime.TotalSeconds}");
            Assert.Equal(EntriesIn(seen), message.Entries);
            kinds.UnionWith(message.Entries.Select(entry => (entry.Tree, entry.IsJoin)));
        }

        Assert.Equal(6, kinds.Count);
        Assert.Contains(Messages(PimType.JoinPrune), row => Suffix(row.Seen) != "");
    }

    private static List<(byte[] Frame, Dictionary<string, string> Seen)> Messages(PimType type) =>
        Captured.Value.FindAll(row => row.Seen["pim.version"] == "2" && row.Seen["pim.type"] == $"{(int)type}");

    // Wireshark has separate fields for IPv6 addresses.
    private static string Suffix(Dictionary<string, string> seen) => seen["eth.type"] == "0x86dd" ? "_ip6" : "";

    // Wireshark gives each group's address twice, and the masks of groups and of sources in one list.
    private static IEnumerable<PimEntry> EntriesIn(Dictionary<string, string> seen)
    {
        var values = seen.ToDictionary(field => field.Key, field => new Queue<string>(field.Value.Split(',')));
        foreach (var group in values["pim.group" + Suffix(seen)].Chunk(2).Select(pair => Core.IpAddress.Parse(pair[0])))
        {
            var (length, joins, prunes) = (Next("pim.mask_len"), Next("pim.numjoins"), Next("pim.numprunes"));
            for (var index = 0; index < joins + prunes; index++)
            {
                Next("pim.mask_len");
                var tree = (Next("pim.source_addr.flags.w"), Next("pim.source_addr.flags.r")) switch
                {
                    (1, _) => PimTree.Shared,
                    (_, 1) => PimTree.SourceOnShared,
                    _ => PimTree.Source,
                };
                var source = Core.IpAddress.Parse(values["pim.source" + Suffix(seen)].Dequeue());
                yield return new PimEntry(group, length, source, tree, IsJoin: index < joins);
            }
        }

        // Later versions of Wireshark spell a flag out.
        int Next(string field) => int.Parse(values[field].Dequeue().Replace("True", "1").Replace("False", "0"));
    }
}
