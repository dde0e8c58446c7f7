using Espalier.Core;

namespace Espalier.Control.Planning.Streams;

/// <summary>What has changed in one stream's plan since its rules were last written.</summary>
internal sealed class StreamChange(MulticastStream stream)
{
    public MulticastStream Stream => stream;

    /// <summary>The switches whose rules may have to change. One may be listed several times.</summary>
    public List<NodeId> Nodes { get; } = [];

    /// <summary>The interfaces that are served by it, and are confirmed with it.</summary>
    public List<OutgoingInterface> Served { get; } = [];

    /// <summary>The rules of every switch may have to change.</summary>
    public bool IsWhole { get; set; }

    /// <summary>Its tree leaves links that still work, and is to lose no packet by that.</summary>
    public bool IsPlannedMove { get; set; }

    /// <summary>More has changed than who is served at the switches of the tree.</summary>
    public bool ConcernsTree { get; set; }

    /// <summary>
    /// The viewers who had the stream, and are in the admission queue again. It is not written without them.
    /// </summary>
    public int Requeued { get; set; }
}
