using Espalier.Core;
using MyAlgorithms;

namespace Espalier.Routing.Tests;

public class InvariantTests
{
    public static TheoryData<string> Names => [.. Algorithms.Multicast.Select(algorithm => algorithm.Name)];

    [Theory]
    [MemberData(nameof(Names))]
    public void Concurrent_joins_leaves_and_failures_keep_the_four_invariants(string name)
    {
        var algorithm = (MulticastAlgorithm)Algorithms.Find(name)!;
        var admitted = 0;
        Story.Each(500, story => admitted += Churn(algorithm, story));
        Assert.True(admitted > 5000, $"Only {admitted} joins were admitted, which proves little.");
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void They_hold_on_links_whose_delay_differs_by_direction(string name) =>
        Story.Each(150, story => Churn((MulticastAlgorithm)Algorithms.Find(name)!, story, isAsymmetric: true));

    [Fact]
    public void The_algorithm_that_the_manual_walks_through_is_this_one_and_keeps_them_too()
    {
        var source = File.ReadAllText(TestData.InRepository("packaging/template/Widest.cs"));
        Assert.Contains(source, File.ReadAllText(TestData.InRepository("docs/research/adding-an-algorithm.md")));
        Story.Each(100, story => Churn(new Widest(), story));

        var net = new TestNetwork("S-A:1:1:5 A-M:1:1:5 S-B:1:1:50 B-M:1:1:50");
        var tree = net.Open(new Widest());
        net.Join(tree, "M");
        Assert.Equal("B>M S>B", net.Shape(tree));
    }

    /// <summary>Gives the number of joins admitted.</summary>
    /// <param name="whenQuiet">Checks more than the invariants.</param>
    internal static int Churn(
        MulticastAlgorithm algorithm, Story random, Action<Network>? whenQuiet = null, bool isAsymmetric = false)
    {
        var topology = isAsymmetric ? RandomGraph.DrawAsymmetric(random) : RandomGraph.Draw(random);
        var network = new Network(topology, random.Seed);
        var (nodes, links) = (topology.Nodes.ToArray(), topology.Links.ToArray());
        T Any<T>(T[] items) => items[random.Next(items.Length)];
        Tree Open()
        {
            var bound = random.Next(3) == 0 ? default : new DelayBound(TimeSpan.FromMilliseconds(random.Next(200)));
            var group = IpAddress.FromV4(0xEF00_0000u + (uint)random.Next(3));
            return network.Open(new Feed(Any(nodes), Rate.FromMegabits(1), bound) { Group = group }, algorithm);
        }

        var admitted = 0;
        HashSet<(Tree Tree, NodeId Node)> wanted = [];
        network.Decided += outcome =>
        {
            admitted += outcome.Verdict == Verdict.Admitted ? 1 : 0;
            if (outcome.Verdict != Verdict.Admitted)
            {
                wanted.Remove((outcome.Tree, outcome.Member));
            }
        };

        Tree[] trees = [Open(), Open(), Open()];
        var longestGap = Any([1, 10, 100]);
        foreach (var step in random.Steps(90))
        {
            var (tree, node) = (Any(trees), Any(nodes));
            switch (random.Next(40))
            {
                case < 22:
                    wanted.Add((tree, node));
                    random.Tell($"{network.Now}: node {node.Index} joins {tree.Feed}");
                    tree.Join(node);
                    break;
                case < 33:
                    wanted.Remove((tree, node));
                    random.Tell($"{network.Now}: node {node.Index} leaves {tree.Feed}");
                    tree.Leave(node);
                    break;
                case < 39:
                    var link = Any(links);
                    random.Tell($"{network.Now}: link {link.Index} goes {(topology.IsUp(link) ? "down" : "up")}");
                    network.SetLink(link, !topology.IsUp(link));
                    break;
                default:
                    wanted.RemoveWhere(member => member.Tree == tree);
                    random.Tell($"{network.Now}: {tree.Feed} is closed, and another opened");
                    tree.Close();
                    trees[Array.IndexOf(trees, tree)] = Open();
                    break;
            }

            network.RunUntil(network.Now + TimeSpan.FromMilliseconds(random.Next(longestGap)));
            if (step % 30 == 29)
            {
                network.Settle();
                Invariants.Hold(network);
                whenQuiet?.Invoke(network);
                Assert.Equal(wanted, [.. trees.SelectMany(each => each.Members.Select(member => (each, member)))]);
            }
        }

        Array.ForEach(trees, tree => tree.Close());
        network.Settle();
        Invariants.Hold(network);
        Assert.Empty(network.Trees);
        whenQuiet?.Invoke(network);
        return admitted;
    }
}
