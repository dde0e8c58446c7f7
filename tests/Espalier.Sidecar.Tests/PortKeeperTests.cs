using System.Text.RegularExpressions;
using Google.Protobuf;
using static Espalier.Sidecar.Tests.Shown;

namespace Espalier.Sidecar.Tests;

public class PortKeeperTests
{
    private static readonly Selector AnyStream = new() { Rank = 9, KeepsOrder = true, EthType = 0x800 };

    private static readonly Selector Film = new()
    {
        Rank = 1,
        KeepsOrder = true,
        Source = Exactly(10, 0, 0, 1),
        Destination = Exactly(239, 1, 1, 1),
    };

    private readonly PortKeeper keeper = new(Veth);

    [Fact]
    public void Whatever_is_planned_the_classes_never_add_up_to_more_than_the_shaper_lets_through() =>
        Story.Each(100, random =>
        {
            var plan = PlanOf([.. Enumerable.Range(0, random.Next(30))
                .Select(n => (new Selector(Film) { Vlan = (uint)n }, (long)random.Next(100_000, 3_000_000)))]);
            plan.LimitBps = random.Next(2) * random.Next(1_000_000, 100_000_000);

            var commands = new PortKeeper(Veth).Review(plan, Tree(Htb, Class("5:1", "20Mbit")), null, TimeSpan.Zero);

            var rates = commands.Select(line => Regex.Match(line, @"^class .* rate (\d+)bit"))
                .Where(found => found.Success).Select(found => long.Parse(found.Groups[1].Value)).ToList();
            Assert.Equal(plan.Queues.Count + 1, rates.Count);
            Assert.Equal(Math.Min(plan.LimitBps > 0 ? plan.LimitBps : long.MaxValue, 20_000_000), rates[0]);
            Assert.InRange(rates.Skip(1).Sum(), 0, rates[0] + rates.Count);
        });

    [Fact]
    public void Every_queue_gets_the_users_netem_and_the_users_own_class_is_not_touched()
    {
        var commands = Review(PlanOf((Film, 6_000_000)), Tree($"{Htb},{Netem}", Class("5:1", "20Mbit")));

        Assert.Equal(
            3,
            commands.Count(line =>
                line.EndsWith("delay 5000us 1000us 0% loss random 1% 0%", StringComparison.Ordinal)));
        Assert.Single(commands, line => line.EndsWith("pfifo_head_drop limit 100", StringComparison.Ordinal));
        Assert.DoesNotContain(commands, line => Regex.IsMatch(line, @"5:1\b| 10: | del "));
    }

    [Fact]
    public void A_stream_changes_queues_between_its_bursts_or_else_after_five_seconds()
    {
        var (plan, busy) = (PlanOf((Film, 6_000_000)), Tree(Htb, Class("5:1", "20Mbit", backlog: 90_000)));
        bool MovesFilm(List<string> commands) => commands.Exists(line => line.Contains(Classifier.Compile(Film)));

        var first = Review(plan, busy);
        Assert.False(MovesFilm(first));
        Assert.Single(first, line => line.Contains(Classifier.Compile(AnyStream))
            && line.EndsWith("flowid 5:1", StringComparison.Ordinal));
        Assert.True(keeper.IsUnsettled);
        Assert.False(keeper.Report(plan, runsBfd: false).Queued);
        Assert.False(MovesFilm(Review(plan, busy, seconds: 4.9)));

        Assert.True(MovesFilm(Review(plan, busy, seconds: 5)));
        Assert.True(keeper.Report(plan, runsBfd: false).Queued);
    }

    [Fact]
    public void A_stream_with_a_bound_gets_its_queue_at_once() => Assert.Contains(
        Review(
            PlanOf((new Selector(Film) { KeepsOrder = false }, 6_000_000)),
            Tree(Htb, Class("5:1", "20Mbit", backlog: 90_000))),
        line => line.EndsWith("flowid 5:e010", StringComparison.Ordinal));

    [Fact]
    public void A_queue_that_is_no_longer_planned_loses_its_rate_then_its_filter_and_goes_when_it_is_empty()
    {
        IEnumerable<string> ForIt(string shown, double seconds) =>
            Review(PlanOf(), Tree(Htb, Class("5:1", "20Mbit") + shown), seconds)
                .Where(line => line.Contains("5:e010") || line.Contains("del"))
                .Select(line => string.Join(' ', line.Split(' ')[..2]));
        string Own(string rate, int backlog = 0) => Class("5:e010", rate, "parent 5:e000", backlog, priority: 2);

        Assert.Equal(["class replace"], ForIt(Own("6Mbit") + FilterFor(Film), 0));
        Assert.Empty(ForIt(Own("1Kbit") + FilterFor(Film), 0.4));
        Assert.True(keeper.IsUnsettled, "It must not wait for an audit, which is rare on a busy machine.");
        Assert.Equal(["filter del"], ForIt(Own("1Kbit") + FilterFor(Film), 0.6));
        Assert.True(keeper.IsUnsettled);
        Assert.Empty(ForIt(Own("1Kbit", backlog: 1500), 1));
        Assert.False(keeper.IsUnsettled);
        Assert.Equal(["class del"], ForIt(Own("1Kbit"), 2));
    }

    [Fact]
    public void A_stream_that_was_awaited_from_any_sender_keeps_its_class()
    {
        var shown = Class("5:1", "20Mbit") + Class("5:e015", "6Mbit", "parent 5:e000", priority: 2)
            + FilterFor(new Selector(Film) { Source = null, Rank = 2 }, "5:e015");

        var commands = Review(PlanOf((Film, 6_000_000)), Tree(Htb, shown));

        Assert.Single(commands, line => line.Contains(Classifier.Compile(Film))
            && line.EndsWith("flowid 5:e015", StringComparison.Ordinal));
    }

    [Fact]
    public void A_port_that_is_read_while_Mininet_shapes_it_anew_keeps_its_rate_and_gets_no_root_of_ours()
    {
        var (plan, bare) = (PlanOf(), Tree("""{"dev":"eth1","root":true,"handle":"0:","kind":"noqueue"}"""));
        plan.LimitBps = 10_000_000;
        Review(plan, Tree(Htb, Class("5:1", "20Mbit")));

        Assert.Empty(Review(plan, bare));
        Assert.Equal(20_000_000, keeper.Report(plan, runsBfd: false).RateBps);
        Assert.StartsWith("qdisc add dev eth1 root handle e000: htb", Review(plan, bare)[0]);
    }

    private static MaskedBytes Exactly(params byte[] bytes) =>
        new() { Value = ByteString.CopyFrom(bytes), Mask = ByteString.CopyFrom([.. bytes.Select(_ => byte.MaxValue)]) };

    private static string FilterFor(Selector selector, string target = "5:e010") =>
        $"filter parent 5: protocol all pref {OwnIds.PreferenceOf(selector)} bpf chain 0 handle 0x7 flowid {target} "
        + $"not_in_hw bytecode '{Classifier.Compile(selector)}'\n";

    private static PortPlan PlanOf(params (Selector Selector, long Rate)[] streams) => new()
    {
        Queues =
        {
            new QueuePlan
            {
                Kind = QueueKind.Newcomers, RateBps = 9_000_000, BufferPackets = 9, Selectors = { AnyStream },
            },
            new QueuePlan
            {
                Kind = QueueKind.Unreserved, RateBps = 200_000, Selectors = { new Selector { Rank = 10 } },
            },
            streams.Select(
                each => new QueuePlan { RateBps = each.Rate, BufferPackets = 9, Selectors = { each.Selector } }),
        },
    };

    private List<string> Review(PortPlan plan, QdiscTree found, double seconds = 0) =>
        keeper.Review(plan, found, forbidden: null, TimeSpan.FromSeconds(seconds));
}
