using Espalier.Core;
using Espalier.Routing;
using Espalier.Routing.Pim;

namespace Espalier.Simulation.Tests;

public sealed class PimEncodingTests : IDisposable
{
    /// <summary>The numbers on the wire, in the order of <see cref="PimMessage.Types"/>.</summary>
    private static readonly string[] TypeNumbers = ["0", "4", "8", "3", "1", "2"];

    private readonly string pcap = Path.GetTempFileName();

    public void Dispose() => File.Delete(pcap);

    [Theory]
    [InlineData("ipv4", 34)]
    [InlineData("ipv6", 54)]
    public void Tshark_finds_no_fault_in_our_capture_and_counts_the_same_messages_and_bytes(string version, int headers)
    {
        var session = SessionTests.Read($"session: {{ duration: 3min }}\npim-sm: {{ addresses: {version} }}");
        var run = session.Run(1, options => options, default, pcap);

        var frames = Fields(pcap, "pim.type frame.len pim.cksum.status _ws.malformed _ws.expert.message");

        Assert.All(frames, frame => Assert.Equal(["1", "", ""], [frame[2].Split(',')[0], frame[3], frame[4]]));
        foreach (var (number, counted) in TypeNumbers.Zip(run.Network.MessageCounts))
        {
            var seen = frames.FindAll(frame => frame[0].Split(',')[0] == number);
            Assert.NotEmpty(seen);
            Assert.Equal(counted.Messages, seen.Count);
            Assert.Equal(counted.Bytes, seen.Sum(row => long.Parse(row[1]) - headers));
        }
    }

    [SkippableFact]
    public void Our_sizes_are_those_of_the_like_messages_of_real_routers()
    {
        const string Asked = "pim.type ip.len ipv6.plen pim.optiontype pim.optionlength pim.numjoins pim.numprunes "
            + "pim.frp_count pim.prefix_count pim.register_flag.null_register";
        HashSet<(string, IpVersion)> compared = [];
        var files = Directory.GetFiles(TestData.Public("captures/tcpdump"), "*.pcap");
        Tool.Run("mergecap", ["-w", pcap, .. files.Where(file => Path.GetFileName(file)[0] is 'P' or 'p')]);
        foreach (var row in Fields(pcap, Asked).Where(row => row[0] != ""))
        {
            int[] Numbers(int column) =>
                [.. row[column].Split(',', StringSplitOptions.RemoveEmptyEntries).Select(int.Parse)];
            var version = row[2] == "" ? IpVersion.Ipv4 : IpVersion.Ipv6;
            var bytes = version == IpVersion.Ipv4 ? Numbers(1)[0] - 20 : Numbers(2)[0];

            // Some routers add options that we do not send, such as State Refresh.
            bytes -= Numbers(3).Zip(Numbers(4)).Where(option => option.First is not (1 or 19 or 20))
                .Sum(option => 4 + option.Second);
            if (Like(version, Numbers) is { } ours)
            {
                Assert.Equal((ours.Type, bytes), (ours.Type, ours.Bytes));
                compared.Add((ours.Type, version));
            }
        }

        Assert.Equal(2 * PimMessage.Types.Length, compared.Count);
    }

    /// <summary>Our message of the same type and with as many entries; null if we never send such a one.</summary>
    private static PimMessage? Like(IpVersion version, Func<int, int[]> column)
    {
        var feed = new Feed(default, default, default);
        GroupSet Set(int joins, int prunes) =>
            new(default, [.. new JoinPruneEntry[joins]], [.. new JoinPruneEntry[prunes]]);
        IEnumerable<RpMapping> Range((int Index, int Count) range) =>
            Enumerable.Repeat(new RpMapping(new(default, range.Index), default, 0), range.Count);
        return column(0)[0] switch
        {
            0 => new Hello(version, default, 0),
            1 => new Register(
                version, default, default, feed,
                column(9)[0] == 1 ? 0 : version == IpVersion.Ipv4 ? column(1)[1] : column(2)[1] + 40),
            2 => new RegisterStop(version, default, default, feed),
            3 => new JoinPrune(version, [.. column(5).Zip(column(6), Set)]),
            4 when !column(7).Contains(0) =>
                new Bootstrap(version, default, 0, 0, [.. column(7).Index().SelectMany(Range)]),
            8 when column(8) is [1] => new CandidateAdvertisement(version, default, default),
            _ => null,
        };
    }

    private static List<string[]> Fields(string file, string fields) =>
    [
        .. Tool.Run("tshark", [
            "-r", file, "-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE", "-T", "fields",
            .. fields.Split(' ').SelectMany(field => new[] { "-e", field })])
            .Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => line.Split('\t')),
    ];
}
