using Espalier.Core;
using Espalier.Routing.Pim;

namespace Espalier.Routing.Tests;

public class PimSmTests
{
    /// <summary>From S to M: by the RP, R, in three hops, or by A in two.</summary>
    private const string TwoWays = "S-R:10 R-B:10 B-M:10 S-A:10 A-M:10";

    private static readonly IpAddress Group = IpAddress.Parse("239.1.1.1");
    private static readonly PimSm AtR = new() { BsrCandidates = ["S"], RpCandidates = [new("R")] };

    [Theory]
    [InlineData("10.0.0.1", 1679372561u)]
    [InlineData("10.0.0.2", 694951000u)]
    [InlineData("10.0.0.3", 1738919403u)]
    public void The_hash_is_that_of_section_4_7_2(string rp, uint hash) =>
        Assert.Equal(hash, RpMapping.Hash(Group, IpAddress.Parse(rp)));

    [Fact]
    public void The_RP_is_chosen_by_prefix_then_priority_then_hash()
    {
        RpMapping Offer(int number, int length, int priority) => new(
            IpPrefix.Around(Group, length), new Router(new(number), IpAddress.Parse($"10.0.0.{number}")), priority);
        int Winner(params RpMapping[] set) => RpMapping.Choose(set, Group)!.Value.Rp.Id.Index;

        Assert.Equal(1, Winner(Offer(1, 4, 9), Offer(2, 4, 9)));
        Assert.Equal(2, Winner(Offer(1, 4, 9), Offer(2, 4, 8)));
        Assert.Equal(2, Winner(Offer(1, 4, 0), Offer(2, 16, 9)));
        Assert.Null(RpMapping.Choose([Offer(1, 16, 0)], IpAddress.Parse("239.2.0.1")));
    }

    [Fact]
    public void With_no_configuration_a_join_is_served_within_two_seconds_of_the_start()
    {
        var net = new TestNetwork(string.Join(' ', Enumerable.Range(1, 20).Select(at => $"r{at}-r{at + 1}:10")));
        var tree = net.Open(new PimSm(), "r1");

        net.Join(tree, "r7");

        Assert.Equal(Verdict.Admitted, Assert.Single(net.Outcomes).Verdict);
        Assert.InRange(net.Outcomes[0].SetupTime.TotalSeconds, 0, 2);
        Assert.All(Agents(net), agent => Assert.Equal(net["r21"], agent.Discovery.Bsr?.Id));
    }

    [Fact]
    public void A_viewer_is_served_over_the_shared_tree_and_then_moves_to_the_source_tree()
    {
        var (net, tree) = Start(AtR);

        tree.Join(net["M"]);
        Pass(net, 0.1);
        Assert.True(tree.IsMember(net["M"]));
        Assert.Equal("B>M R>B S>R", net.Shape(tree));

        net.Settle();
        Assert.Equal("A>M S>A", net.Shape(tree));
        Assert.Single(net.Outcomes);
        var prune = net.Sent.Last(sent => sent.From == net["M"] && sent.To == net["B"]).Message;
        Assert.Equal(new JoinPruneEntry(tree.Feed, OnShared: true), Assert.Single(((JoinPrune)prune).Groups[0].Prunes));
    }

    [Fact]
    public void A_setting_keeps_viewers_on_the_shared_tree()
    {
        var (net, tree) = Start(AtR with { SourceTree = false });

        net.Join(tree, "M");
        Pass(net, 300);

        Assert.Equal("B>M R>B S>R", net.Shape(tree));
    }

    [Theory]
    [InlineData(false, "B>M R>B")]
    [InlineData(true, "B>M R>B S>R")]
    public void A_new_source_registers_each_packet_until_the_RP_has_joined_it(bool inDataPlane, string meanwhile)
    {
        var net = new TestNetwork(TwoWays);
        var algorithm = AtR with { SourceTree = false, RegisterInDataPlane = inDataPlane };
        net.Network.Start(algorithm);
        net.Settle();
        var tree = net.Open(algorithm);
        tree.Join(net["M"]);
        for (var packet = 1; packet <= 50; packet++)
        {
            Pass(net, 0.009);
            tree.Offer(1000);
            Assert.True(packet != 8 || net.Shape(tree) == meanwhile);
        }

        // 10 ms to the RP, 100 ms there, 20 ms to join the source, and 10 ms for the Register-Stop.
        Assert.Equal(140 / 9, net.Sent.Count(sent => sent.Message is Register { PacketBytes: 1000 }));
        Assert.Equal("B>M R>B S>R", net.Shape(tree));
        Assert.Equal(Verdict.Admitted, Assert.Single(net.Outcomes).Verdict);
    }

    [Fact]
    public void A_stopped_source_only_probes_and_state_is_repeated_each_period()
    {
        var (net, tree) = Start(AtR);
        net.Join(tree, "M");
        net.Sent.Clear();

        Pass(net, 600);

        int Count(string line) => net.Trace.Count(sent => sent == line);
        Assert.All(net.Sent.Select(sent => sent.Message).OfType<Register>(), probe => Assert.True(probe.IsNull));
        Assert.InRange(Count("S>R register"), 600 / 85, 600 / 25);
        Assert.Equal(Count("S>R register"), Count("R>S register_stop"));
        Assert.All(
            ["M>A join_prune", "M>B join_prune", "S>A bootstrap", "R>S candidate_rp"],
            line => Assert.Equal(10, Count(line)));
        Assert.InRange(Count("A>M hello"), 19, 20);
    }

    [Fact]
    public void A_source_specific_group_needs_no_RP()
    {
        var net = new TestNetwork(TwoWays);
        var feed = new Feed(net["S"], Rate.Zero, default) { Group = IpAddress.Parse("232.1.1.1") };
        var tree = net.Network.Open(feed, AtR);

        net.Join(tree, "M");

        Assert.Equal(["M>A join_prune", "A>S join_prune"], net.Trace.Where(line => line.Contains("join")));
        Assert.DoesNotContain(net.Sent, sent => sent.Message is Register);
        Assert.Equal(40, net.Outcomes[0].SetupTime.TotalMilliseconds);
    }

    [Theory]
    [InlineData("S-R R-B:1:1:0.5 B-M S-A A-M", null, "A>M S>A")]
    [InlineData("S-R R-B B-M S-A A-M:1:1:0.5", null, "B>M R>B S>R")]
    [InlineData("S-R:1:1:0.5 R-B B-M S-A:1:1:0.5 A-M S-C C-D D-E E-M", null, "")]
    [InlineData(TwoWays, 25.0, "A>M S>A")]
    [InlineData("S-R R-B B-M S-A:30 A-M", 25.0, "B>M R>B S>R")]
    [InlineData(TwoWays, 15.0, "")]
    public void Admission_takes_whichever_tree_has_room_and_meets_the_bound_and_no_other_path(
        string description, double? bound, string shape)
    {
        var net = new TestNetwork(description);
        var tree = net.Open(AtR, bound: bound);
        net.Settle();

        net.Join(tree, "M");

        Assert.Equal(shape, net.Shape(tree));
        Assert.Equal(shape == "" ? Verdict.Refused : Verdict.Admitted, Assert.Single(net.Outcomes).Verdict);
        Assert.InRange(net.Outcomes[0].SetupTime.TotalSeconds, 0, 0.2);
    }

    [Fact]
    public void A_group_that_no_candidate_serves_is_refused()
    {
        var elsewhere = new RpCandidate("R") { Groups = IpPrefix.Around(IpAddress.Parse("239.9.0.0"), 16) };
        var (net, tree) = Start(AtR with { RpCandidates = [elsewhere] });

        net.Join(tree, "M");

        Assert.Equal(Verdict.Refused, Assert.Single(net.Outcomes).Verdict);
    }

    [Fact]
    public void When_the_RP_which_is_also_the_BSR_fails_another_takes_over_and_the_viewer_stays()
    {
        var (net, tree) = Start(new PimSm
        {
            SourceTree = false,
            BsrCandidates = ["R"],
            RpCandidates = [new("R") { Priority = 1 }, new("A")],
        });
        net.Join(tree, "M");
        Assert.Equal("B>M R>B S>R", net.Shape(tree));

        net.Network.SetLink(net.Link("S-R"), up: false);
        net.Network.SetLink(net.Link("R-B"), up: false);
        Pass(net, 0.5);

        Assert.Equal("A>M S>A", net.Shape(tree));
        Assert.Single(net.Outcomes);
    }

    [Theory]
    [InlineData(5.5, true)]
    [InlineData(6.5, false)]
    public void A_held_join_waits_only_if_the_periodic_one_is_due_within_a_tenth_of_the_period(double early, bool waits)
    {
        var (net, tree) = Start(AtR with { HeldJoinPrune = true }, "S-R:0");
        net.Join(tree, "R");
        net.Sent.Clear();
        Pass(net, 60);
        var due = net.Sent.Single(sent => sent.Message is JoinPrune).Time + TimeSpan.FromSeconds(120);
        tree.Leave(net["R"]);
        net.Network.RunUntil(due - TimeSpan.FromSeconds(early));
        net.Sent.Clear();

        tree.Join(net["R"]);
        Pass(net, 10);

        Assert.Equal(waits ? early : 0, net.Outcomes[^1].SetupTime.TotalSeconds, 1e-6);
        Assert.Equal(waits ? 1 : 2, net.Sent.Count(sent => sent.Message is JoinPrune));
    }

    [Theory]
    [InlineData(false, 2, 46)]
    [InlineData(true, 1, 36)]
    public void A_BSR_that_chooses_the_RP_floods_only_that_one(bool chooses, int mappings, int bytes)
    {
        var (net, _) = Start(AtR with { BsrChoosesRp = chooses, RpCandidates = [new("R"), new("B")] });

        var last = net.Sent.Select(sent => sent.Message).OfType<Bootstrap>().MaxBy(each => each.Serial)!;

        Assert.Equal((mappings, bytes), (last.Set.Length, last.Bytes));
    }

    [Theory]
    [InlineData(true, "S-A A-M")]
    [InlineData(false, "S-R R-B B-M")]
    public void An_adopted_tree_gets_join_state_and_can_be_left(bool sourceTree, string edges)
    {
        var (net, tree) = Start(AtR with { SourceTree = sourceTree });
        tree.Reshape(edges.Split(' ').Select(net.Link), [net["M"]]);
        var adopted = net.Shape(tree);

        Pass(net, 0);
        net.Network.Finish();
        Assert.Equal(adopted, net.Shape(tree));

        tree.Leave(net["M"]);
        net.Settle();
        Assert.Empty(tree.Edges);
        Assert.Empty(net.Outcomes);
    }

    [Fact]
    public void The_state_of_many_groups_is_split_into_messages_that_fit_a_frame()
    {
        var (net, _) = Start(AtR, "S-R");
        foreach (var number in Enumerable.Range(0, 300))
        {
            var group = IpAddress.FromV4(0xE801_0000 + (uint)number);
            var feed = new Feed(net["S"], Rate.Zero, default) { Group = group };
            net.Network.Open(feed, AtR).Join(net["R"]);
        }

        net.Settle();

        var messages = net.Sent.Select(sent => sent.Message).OfType<JoinPrune>().ToList();
        Assert.Equal((5, 300), (messages.Count, messages.Sum(message => message.Groups.Length)));
        Assert.All(messages, message => Assert.InRange(message.Bytes, 0, 1460));
    }

    [Fact]
    public void Options_with_equal_lists_are_the_same_algorithm()
    {
        Assert.Equal(AtR, new PimSm { BsrCandidates = ["S"], RpCandidates = [new("R")] });
        Assert.NotEqual(AtR, AtR with { RpCandidates = [new("B")] });
        Assert.NotEqual(AtR, AtR with { BsrChoosesRp = true });
    }

    private static IEnumerable<PimAgent> Agents(TestNetwork net) => net.Network.Agents.Cast<PimAgent>();

    private static void Pass(TestNetwork net, double seconds) =>
        net.Network.RunUntil(net.Network.Now + TimeSpan.FromSeconds(seconds));

    /// <summary>A network in which the RP is known, and the source has registered and been stopped.</summary>
    private static (TestNetwork, Tree) Start(PimSm algorithm, string description = TwoWays)
    {
        var net = new TestNetwork(description);
        var tree = net.Open(algorithm);
        net.Settle();
        Pass(net, 2);
        return (net, tree);
    }
}
