namespace Espalier.Core;

/// <summary>
/// What the routing tables that a network's agents have consulted would cost a distance-vector protocol.
/// </summary>
/// <param name="Tables">One for each destination and metric, counted again when the topology has changed.</param>
/// <param name="Entries">One for each table at each node.</param>
/// <param name="Messages">The least that fills them: one advertisement for each table and direction of a link.</param>
public readonly record struct TableCost(int Tables, long Entries, long Messages);
