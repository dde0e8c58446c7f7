using Espalier.Core;

namespace Espalier.Formats;

/// <summary>A node as a file gives it.</summary>
internal sealed record ParsedNode(int Line, string Id, string? Label = null, Coordinates? Location = null)
{
    public IReadOnlyDictionary<string, string>? Attributes { get; init; }
}

/// <summary>A link as a file gives it, with null for each figure that it leaves out.</summary>
internal sealed record ParsedLink(int Line, string From, string To)
{
    public bool Directed { get; init; }

    public Rate? Capacity { get; init; }

    public TimeSpan? Delay { get; init; }

    public double? Cost { get; init; }
}

/// <summary>Collects what any topology reader finds, checks it, and fills in and reports what is missing.</summary>
internal sealed class TopologyBuilder(TextFile file)
{
    private static readonly Rate DefaultCapacity = Rate.FromMegabits(1000);
    private static readonly TimeSpan DefaultDelay = TimeSpan.FromMilliseconds(1);

    private readonly List<ParsedNode> nodes = [];
    private readonly Dictionary<string, int> indexes = [];
    private readonly List<ParsedLink> links = [];
    private readonly Spellings ids = new(file, "nodes");

    public List<string> Terminals { get; } = [];

    public int LinkCount => links.Count;

    public bool Has(string id) => indexes.ContainsKey(id);

    public void CheckNodeLimit(int line, int moreNodes)
    {
        if (moreNodes > InputLimits.Nodes - nodes.Count)
        {
            throw file.Failure(line, $"the network is over the limit of {InputLimits.Nodes:N0} nodes");
        }
    }

    public void Add(ParsedNode node)
    {
        CheckNodeLimit(node.Line, 1);
        node = node with { Id = ids.Unify(node.Line, node.Id) };
        if (indexes.TryAdd(node.Id, nodes.Count))
        {
            nodes.Add(node);
        }
        else
        {
            file.Error(node.Line, $"node {node.Id.Quoted()} is already given on line {nodes[indexes[node.Id]].Line}");
        }
    }

    /// <returns>The link, with its ends spelled as they first were.</returns>
    public ParsedLink Add(ParsedLink link)
    {
        if (link.Cost is < 0 or > 1e15)
        {
            file.Error(link.Line, $"cost: {link.Cost} is not between 0 and 1e15");
        }

        links.Add(link with { From = ids.Unify(link.Line, link.From), To = ids.Unify(link.Line, link.To) });
        return links[^1];
    }

    public TopologyFile Finish()
    {
        foreach (var link in links.Where(link => !Has(link.From) || !Has(link.To)))
        {
            file.Error(link.Line,
                $"the link names node {(Has(link.From) ? link.To : link.From).Quoted()}, which is not given");
        }

        file.Diagnostics.ThrowIfFailed();
        if (nodes.Count == 0)
        {
            throw file.Failure(0, "the file has no nodes");
        }

        Report(links.RemoveAll(link => link.From == link.To), "from a node to itself: left out");
        JoinDirections();
        var topology = new Topology();
        nodes.ForEach(node => topology.AddNode(node.Id));
        foreach (var (link, delay) in links.Zip(FindDelays()))
        {
            topology.AddLink(
                Node(link.From), Node(link.To), new(link.Capacity ?? DefaultCapacity, delay, link.Cost ?? 1));
        }

        Report(links.Count(link => link.Capacity is null), $"without a capacity: assumed {DefaultCapacity}");
        Report(links.Count(link => link.Cost is null), "without a cost: assumed 1");
        return new TopologyFile(
            topology, [.. nodes.Select(node => node.Label is { Length: > 0 } ? node.Label : node.Id)])
        {
            Attributes = [.. nodes.Select(node => node.Attributes)],
            Terminals = [.. Terminals.Distinct().Select(Node)],
            WithoutCapacity = [.. topology.Links.Where((_, index) => links[index].Capacity is null)],
            WithoutDelay = [.. topology.Links.Where((_, index) => links[index].Delay is null)],
        };
    }

    private NodeId Node(string id) => new(indexes[id]);

    /// <summary>Our links run both ways, so two opposite arcs are one link and not two.</summary>
    private void JoinDirections()
    {
        var unpaired = new Dictionary<(string, string), Queue<ParsedLink>>();
        var returns = new HashSet<ParsedLink>(ReferenceEqualityComparer.Instance);
        var differing = 0;
        foreach (var arc in links.Where(link => link.Directed))
        {
            if (unpaired.TryGetValue((arc.To, arc.From), out var waiting) && waiting.TryDequeue(out var first))
            {
                returns.Add(arc);
                differing += (first.Capacity, first.Delay, first.Cost) == (arc.Capacity, arc.Delay, arc.Cost) ? 0 : 1;
            }
            else
            {
                unpaired.TryAdd((arc.From, arc.To), []);
                unpaired[(arc.From, arc.To)].Enqueue(arc);
            }
        }

        links.RemoveAll(returns.Contains);
        Report(differing, "with other figures in each direction: took those listed first for both");
        Report(unpaired.Values.Sum(waiting => waiting.Count), "given in one direction only: assumed to run both ways");
    }

    private List<TimeSpan> FindDelays()
    {
        var delays = links.ConvertAll(link => link.Delay
            ?? (nodes[indexes[link.From]].Location is { } from && nodes[indexes[link.To]].Location is { } to
                ? from.DelayTo(to)
                : null));
        var known = delays.OfType<TimeSpan>().Order().ToList();
        var fallback = known.Count > 0 ? known[known.Count / 2] : DefaultDelay;
        Report(known.Count - links.Count(link => link.Delay is not null),
            "without a delay: worked out from coordinates at 200 km/ms, "
            + $"and at least {Coordinates.LeastDelay.InWords()}");
        Report(links.Count - known.Count,
            $"without a delay or coordinates: assumed {fallback.InWords()}"
                + (known.Count > 0 ? ", the median of the rest" : ""));
        return delays.ConvertAll(delay => delay ?? fallback);
    }

    private void Report(int count, string what)
    {
        if (count > 0)
        {
            file.Warn(0, $"{count.Counted("link")} {what}");
        }
    }
}
