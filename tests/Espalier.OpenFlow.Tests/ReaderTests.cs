using Espalier.Fuzz;

namespace Espalier.OpenFlow.Tests;

public class ReaderTests
{
    private static readonly List<byte[]> CorpusInputs =
        Corpus.Read(TestData.InRepository("tests/Espalier.Fuzz/corpus/openflow.hex"));

    [Fact]
    public void No_input_of_the_fuzzing_corpus_makes_a_reader_throw()
    {
        Assert.NotEmpty(CorpusInputs);
        Assert.All(CorpusInputs, OpenFlowTarget.Read);
    }

    [Fact]
    public void No_reader_takes_a_message_that_is_cut_short()
    {
        var whole = CorpusInputs.Where(message => OpenFlowTarget.ReadMessage(message) != "").ToList();
        Assert.NotEmpty(whole);
        Assert.All(
            whole.SelectMany(message => Enumerable.Range(0, message.Length).Select(length => message[..length])),
            part => Assert.Empty(OpenFlowTarget.ReadMessage(part)));
    }

    [Theory]
    [InlineData("0100000800000001", false)]
    [InlineData("0400000800000001", true)]
    [InlineData("0600000800000001", true)]
    [InlineData("06000010000000010001000800000042", false)]
    [InlineData("060000180000000100090005ff0000000001000800000012", true)]
    public void A_hello_offers_its_bitmap_or_else_every_version_up_to_its_own(string hex, bool offers13)
    {
        Assert.True(Hello.TryRead(Convert.FromHexString(hex), out var hello));
        Assert.Equal(offers13, hello.Offers13);
    }

    [Fact]
    public void Matches_that_select_the_same_packets_are_equal()
    {
        var subnet = new Match { Ipv4Dst = 0xEF01_0203, Ipv4DstMask = 0xFFFF_0000 };
        Assert.Single(new HashSet<Match> { subnet, subnet with { Ipv4Dst = 0xEF01_0000 } });
        Assert.Single(new HashSet<Match> { default, subnet with { Ipv4Dst = null }, subnet with { Ipv4DstMask = 0 } });
        Assert.Single(new HashSet<Match> { new() { EthDst = 1 }, new() { EthDst = 1, EthDstMask = ulong.MaxValue } });
        Assert.NotEqual(subnet, subnet with { Ipv4DstMask = 0xFFFF_8000 });
        Assert.NotEqual(default, new Match { Metadata = 0 });
        Assert.NotEqual(subnet, subnet with { OtherFields = [0x80, 0, 0x0C, 2, 0x10, 5] });
    }

    [Fact]
    public void A_port_with_no_stated_speed_has_that_of_its_mode()
    {
        var port = new byte[PortDescription.Size];
        port[43] = 1 << 5;
        Assert.Equal(1_000_000_000, PortDescription.Read(port).BitsPerSecond);
    }
}
