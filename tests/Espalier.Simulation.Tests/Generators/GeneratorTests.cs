using Espalier.Formats;

namespace Espalier.Simulation.Tests;

public sealed class GeneratorTests
{
    [Fact]
    public void A_Waxman_graph_is_connected_and_simple_and_has_the_links_that_its_degree_asks_for() =>
        Seeds.Each(100, seed =>
        {
            var random = new Random(seed);
            var (nodes, degree) = (random.Next(2, 61), 1 + (7 * random.NextDouble()));
            var links = new Waxman { Nodes = nodes, Degree = degree }.Draw(random);
            Assert.Single(new AdjacencyList(nodes, links).Components());
            Assert.Distinct(links.Select(link => (Math.Min(link.A, link.B), Math.Max(link.A, link.B))));
            Assert.DoesNotContain(links, link => link.A == link.B);
            Assert.Equal(Math.Clamp(Math.Round(nodes * degree / 2), nodes - 1, nodes * (nodes - 1) / 2), links.Count);
        });

    [Fact]
    public void The_least_degree_holds_at_every_node()
    {
        var graph = new AdjacencyList(50, new Waxman { Nodes = 50, Degree = 4, LeastDegree = 2 }.Draw(new Random(1)));
        var degrees = Enumerable.Range(0, 50).Select(node => graph.Neighbours(node).Count).ToList();

        Assert.Equal((2, 4.0), (degrees.Min(), degrees.Average()));
    }

    [Fact]
    public void A_small_alpha_favours_short_links_so_more_of_them_form_triangles()
    {
        static int InTriangles(double alpha)
        {
            var links = new Waxman { Nodes = 500, Degree = 10, Alpha = alpha }.Draw(new Random(1));
            var graph = new AdjacencyList(500, links);
            return links.Count(link => graph.Neighbours(link.A).Intersect(graph.Neighbours(link.B)).Any());
        }

        Assert.InRange((double)InTriangles(0.1) / InTriangles(100), 1.8, 5);
    }

    [Fact]
    public void A_range_with_whole_ends_draws_every_whole_number_in_it_and_no_other()
    {
        var random = new Random(1);

        Assert.Equal(
            [1.0, 2, 3], Enumerable.Range(0, 99).Select(_ => new Uniform(1, 3).Draw(random)).Distinct().Order());
        Assert.InRange(Enumerable.Range(0, 9999).Average(_ => new Uniform(0.5, 1).Draw(random)), 0.74, 0.76);
    }
}
