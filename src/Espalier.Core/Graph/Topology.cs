using System.Runtime.InteropServices;

namespace Espalier.Core;

/// <summary>A node's place in its topology, counted from zero.</summary>
public readonly record struct NodeId(int Index);

/// <summary>One direction of a link.</summary>
public readonly record struct LinkId(int Index)
{
    /// <summary>The other direction of the same link.</summary>
    public LinkId Reverse => new(Index ^ 1);

    // The compiler's own would print the reverse, and the reverse of that, for ever.
    public override string ToString() => $"LinkId {{ Index = {Index} }}";
}

/// <summary>The figures of a link. Only the delay can differ between its directions.</summary>
public readonly record struct LinkFigures(Rate Capacity, TimeSpan Delay, double Cost);

/// <summary>Nodes and the links between them. Links may be parallel; one that fails keeps its id.</summary>
public sealed class Topology
{
    private readonly List<string> names = [];
    private readonly List<List<LinkId>> outgoing = [];
    private readonly List<Arc> arcs = [];

    public int NodeCount => names.Count;

    /// <summary>The number of link ids in use, which is two for each link.</summary>
    public int DirectionCount => arcs.Count;

    /// <summary>Grows with every change that can alter a route.</summary>
    internal int Version { get; private set; }

    public IEnumerable<NodeId> Nodes => Enumerable.Range(0, NodeCount).Select(index => new NodeId(index));

    /// <summary>One direction of each link between nodes, up or down.</summary>
    public IEnumerable<LinkId> Links => Enumerable.Range(0, arcs.Count / 2)
        .Select(index => new LinkId(index * 2))
        .Where(link => From(link) != To(link));

    public LinkFigures this[LinkId link] => arcs[link.Index].Figures;

    public NodeId AddNode(string name)
    {
        names.Add(name);
        outgoing.Add([]);
        Version++;
        return new NodeId(names.Count - 1);
    }

    /// <summary>Links two different nodes, and gives the direction from the first to the second.</summary>
    public LinkId AddLink(NodeId from, NodeId to, LinkFigures figures)
    {
        if (from == to)
        {
            throw new ArgumentException($"A link cannot join {Name(from)} to itself.", nameof(to));
        }

        var link = AddArcs(from, to, figures);
        SetUp(link, true);
        return link;
    }

    public string Name(NodeId node) => names[node.Index];

    public NodeId From(LinkId link) => arcs[link.Index ^ 1].To;

    public NodeId To(LinkId link) => arcs[link.Index].To;

    public bool IsUp(LinkId link) => arcs[link.Index].Up;

    /// <summary>The working links that leave a node. The span is valid until the topology changes.</summary>
    public ReadOnlySpan<LinkId> Outgoing(NodeId node) => CollectionsMarshal.AsSpan(outgoing[node.Index]);

    /// <summary>
    /// Adds a link to hosts, which can be reserved but is part of no route. Gives the outward direction.
    /// </summary>
    public LinkId AddAccessLink(NodeId node) => AddArcs(node, node, default);

    /// <summary>Adds a link that is down and has no figures yet.</summary>
    public LinkId AddIdleLink(NodeId from, NodeId to) => AddArcs(from, to, default);

    public void Rename(NodeId node, string name)
    {
        Version += names[node.Index] == name ? 0 : 1;
        names[node.Index] = name;
    }

    internal void SetUp(LinkId link, bool up)
    {
        if (IsUp(link) == up)
        {
            return;
        }

        foreach (var direction in (ReadOnlySpan<LinkId>)[link, link.Reverse])
        {
            arcs[direction.Index] = arcs[direction.Index] with { Up = up };
            if (up)
            {
                outgoing[From(direction).Index].Add(direction);
            }
            else
            {
                outgoing[From(direction).Index].Remove(direction);
            }
        }

        Version++;
    }

    /// <summary>Routes take such a link only where there is no other way.</summary>
    internal bool IsAvoided(LinkId link) => arcs[link.Index].Avoided;

    internal void SetAvoided(LinkId link, bool avoided)
    {
        Version += avoided == IsAvoided(link) ? 0 : 1;
        arcs[link.Index] = arcs[link.Index] with { Avoided = avoided };
        arcs[link.Reverse.Index] = arcs[link.Reverse.Index] with { Avoided = avoided };
    }

    public void SetFigures(LinkId link, LinkFigures figures)
    {
        if (IsUp(link) && (figures.Delay != this[link].Delay || figures.Delay != this[link.Reverse].Delay
            || figures.Cost != this[link].Cost))
        {
            Version++;
        }

        arcs[link.Index] = arcs[link.Index] with { Figures = figures };
        arcs[link.Reverse.Index] = arcs[link.Reverse.Index] with { Figures = figures };
    }

    /// <summary>Gives one direction a delay of its own.</summary>
    public void SetDelay(LinkId direction, TimeSpan delay)
    {
        arcs[direction.Index] = arcs[direction.Index] with { Figures = this[direction] with { Delay = delay } };
        Version++;
    }

    private LinkId AddArcs(NodeId from, NodeId to, LinkFigures figures)
    {
        arcs.Add(new Arc(to, figures, Up: false));
        arcs.Add(new Arc(from, figures, Up: false));
        return new LinkId(arcs.Count - 2);
    }

    private readonly record struct Arc(NodeId To, LinkFigures Figures, bool Up, bool Avoided = false);
}
