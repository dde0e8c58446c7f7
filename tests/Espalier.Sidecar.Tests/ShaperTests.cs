using static Espalier.Sidecar.Tests.Shown;

namespace Espalier.Sidecar.Tests;

public class ShaperTests
{
    private const string Root = """{"dev":"eth1","root":true,"handle":"5:",""";

    [Fact]
    public void Mininets_rate_delay_jitter_loss_and_limit_are_read()
    {
        var shaper = Shaper.Of(Veth, Tree($"{Htb},{Netem}", Class("5:1", "20Mbit")));

        Assert.Equal((Rate.FromMegabits(20), 100, null), (shaper.Rate, shaper.Limit, shaper.Obstacle));
        Assert.Equal(
            new Impairment(TimeSpan.FromMilliseconds(5), TimeSpan.FromMilliseconds(1), 0, 0.01, 0), shaper.Impairment);
    }

    [Theory]
    [InlineData(Root + """ "kind":"tbf","options":{"rate":625000}}""", "", 5, "tbf")]
    [InlineData(Root + """ "kind":"cake","options":{"bandwidth":"unlimited"}}""", "", 0, "cake")]
    [InlineData(Root + """ "kind":"netem","options":{"limit":9,"rate":{"rate":250000}}}""", "", 2, "netem")]
    [InlineData(
        Root + """ "kind":"hfsc","options":{}}""",
        "class hfsc 5: root \nclass hfsc 5:1 parent 5: sc m1 0bit d 0us m2 7Mbit ul m1 0bit d 0us m2 8Mbit \n",
        8,
        "hfsc")]
    [InlineData(
        Htb,
        "class htb 5:1 parent 5:fffe rate 1Mbit ceil 2Mbit\nclass htb 5:fffe root rate 9Mbit ceil 9Mbit\n",
        9,
        "other classes")]
    [InlineData(
        Htb,
        "class htb 5:1 root rate 9Mbit ceil 9Mbit\nfilter parent 5: protocol ip pref 1 u32 fh 800::800 *flowid 5:1\n",
        9,
        "or filters")]
    [InlineData(
        Htb + """,{"dev":"eth1","parent":"5:1","handle":"6:","kind":"netem","options":{"corrupt":{"corrupt":0.1}}}""",
        "class htb 5:1 root rate 1500Kbit ceil 1500Kbit\n",
        1.5,
        "does more than delay and drop")]
    public void Any_other_shaper_gives_its_rate_and_is_an_obstacle(
        string qdiscs, string classes, double megabits, string obstacle)
    {
        var shaper = Shaper.Of(Veth, Tree(qdiscs, classes));

        Assert.Equal(megabits, shaper.Rate?.Megabits ?? 0);
        Assert.Contains(obstacle, shaper.Obstacle);
    }

    [Fact]
    public void A_real_interface_with_the_kernels_own_qdisc_is_charged_for_Ethernets_framing()
    {
        var tree = Tree("""{"dev":"eth1","root":true,"handle":"0:","kind":"fq_codel","options":{"limit":10240}}""");

        var card = Shaper.Of(Veth with { IsVirtual = false }, tree);
        Assert.Equal(((24, 84), null), (card.Framing, card.Obstacle));
    }

    [Theory]
    [InlineData("s1-eth1.10", true)]
    [InlineData("s1-eth1#", false)]
    [InlineData("a\\", false)]
    [InlineData("a'b", false)]
    public void A_name_that_tc_would_read_as_more_than_a_name_is_never_used(string name, bool isPlain) =>
        Assert.Equal(isPlain, (Veth with { Name = name }).HasPlainName);
}
