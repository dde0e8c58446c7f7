namespace Espalier.Core;

/// <summary>A switch as a topology file has it.</summary>
/// <param name="Id">The name by which a central algorithm knows it.</param>
internal sealed record NodeDescription(string Id, string Label, ImmutableSortedDictionary<string, string> Attributes);

/// <summary>The traffic on one direction of a link, reserved or not.</summary>
/// <param name="Loss">The share of what is sent that does not arrive.</param>
internal readonly record struct LinkLoad(Rate Used, double Loss);

/// <summary>
/// What central algorithms are shown besides the topology and the ledger. Whoever runs the network keeps it current.
/// </summary>
internal sealed class Survey(Topology topology, Ledger ledger)
{
    /// <summary>By the topology's names.</summary>
    public IReadOnlyDictionary<string, NodeDescription> Nodes { get; set; } =
        ImmutableDictionary<string, NodeDescription>.Empty;

    /// <summary>What a live network has measured. The load of any other link is modelled.</summary>
    public Dictionary<LinkId, LinkLoad> Measured { get; } = [];

    /// <summary>The unreserved traffic that is offered to each link, for the model.</summary>
    public IReadOnlyDictionary<LinkId, Rate> Background { get; set; } = ImmutableDictionary<LinkId, Rate>.Empty;

    /// <summary>The moment on the network's clock from which algorithms are told the time.</summary>
    public TimeSpan Zero { get; set; }

    public string NameOf(NodeId node) => Nodes.GetValueOrDefault(topology.Name(node))?.Id ?? topology.Name(node);

    public NodeId? Named(string name) =>
        topology.Nodes.Where(node => NameOf(node) == name).Cast<NodeId?>().FirstOrDefault();

    public NodeDescription Describe(NodeId node) => Nodes.GetValueOrDefault(topology.Name(node))
        ?? new(topology.Name(node), topology.Name(node), ImmutableSortedDictionary<string, string>.Empty);

    /// <summary>In the model, streams send at their rates, and what exceeds the capacity is lost.</summary>
    public LinkLoad LoadOf(LinkId link)
    {
        if (Measured.TryGetValue(link, out var measured))
        {
            return measured;
        }

        var offered = ledger.Reserved(link) + Background.GetValueOrDefault(link);
        var capacity = topology.IsUp(link) ? topology[link].Capacity : Rate.Zero;
        return offered > capacity ? new LinkLoad(capacity, 1 - (capacity / offered)) : new LinkLoad(offered, 0);
    }
}
