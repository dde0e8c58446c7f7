using System.ComponentModel.DataAnnotations;
using Espalier.Core;
using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>
/// Random connected graphs after Waxman, "Routing of Multipoint Connections": nodes lie anywhere in a square, and the
/// chance of a link falls exponentially with its length. Links are drawn until the mean degree is reached.
/// </summary>
public sealed record Waxman
{
    [Range(2, InputLimits.Nodes)]
    public int Nodes { get; init; } = 100;

    /// <summary>The mean number of links at a node. A graph gets more if it needs them to be connected.</summary>
    [Range(1.0, 50.0)]
    public double Degree { get; init; } = 3.5;

    [Range(1, 50)]
    public int LeastDegree { get; init; } = 1;

    /// <summary>The length, as a share of the square's diagonal, over which a link's chance falls to 1/e.</summary>
    [Range(0.1, 100.0)]
    public double Alpha { get; init; } = 0.2;

    public List<(int A, int B)> Draw(Random random)
    {
        var places = Enumerable.Range(0, Nodes).Select(_ => (X: random.NextDouble(), Y: random.NextDouble())).ToArray();
        var graph = new GraphBuilder(Nodes);
        bool Wanted(int a, int b) => a != b && !graph.Has(a, b) && random.NextDouble()
            < Math.Exp(-double.Hypot(places[a].X - places[b].X, places[a].Y - places[b].Y) / (Alpha * Math.Sqrt(2)));

        for (var node = 0; node < Nodes && LeastDegree > 1; node++)
        {
            while (graph.Degrees[node] < Math.Min(LeastDegree, Nodes - 1))
            {
                if (random.Next(Nodes) is var other && Wanted(node, other))
                {
                    graph.Add(node, other);
                }
            }
        }

        // The last links are kept for joining what is still apart, so no graph has to be thrown away.
        var links = Math.Round(Nodes * Math.Min(Degree, Nodes - 1) / 2);
        while (graph.Parts.Count > 1 || graph.Links.Count < links)
        {
            var (a, b) = (random.Next(Nodes), random.Next(Nodes));
            if ((graph.Links.Count + graph.Parts.Count - 1 < links || !graph.Parts.AreJoined(a, b)) && Wanted(a, b))
            {
                graph.Add(a, b);
            }
        }

        return graph.Links;
    }

    /// <summary>A graph that gains links, and knows its connected parts.</summary>
    private sealed class GraphBuilder(int nodes)
    {
        private readonly HashSet<(int, int)> linked = [];

        public List<(int A, int B)> Links { get; } = [];

        public int[] Degrees { get; } = new int[nodes];

        public DisjointSets Parts { get; } = new(nodes);

        public bool Has(int a, int b) => linked.Contains((Math.Min(a, b), Math.Max(a, b)));

        public void Add(int a, int b)
        {
            linked.Add((Math.Min(a, b), Math.Max(a, b)));
            Links.Add((a, b));
            Degrees[a]++;
            Degrees[b]++;
            Parts.Join(a, b);
        }
    }
}
