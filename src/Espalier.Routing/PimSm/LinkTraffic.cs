using Espalier.Core;

namespace Espalier.Routing;

/// <summary>Whether the shared tree, or the source tree, delivers a stream.</summary>
internal enum TreeStatus
{
    /// <summary>Nothing, or nothing yet.</summary>
    None,

    /// <summary>Nothing will come, because a link on the way has no room.</summary>
    Blocked,
    Flowing,
}

/// <summary>
/// What a link carries of one stream. PIM-SM reacts to the data itself, and a change of this value stands for the
/// first packet that comes a new way, or the last that came the old one.
/// </summary>
internal readonly record struct LinkTraffic
{
    /// <summary>Like an IP packet's TTL, this ends a transient forwarding loop.</summary>
    public const int MaxHops = 255;

    public TreeStatus Shared { get; init; }

    public TreeStatus Source { get; init; }

    /// <summary>The RP to which the stream is tunnelled, under <see cref="PimSm.RegisterInDataPlane"/>.</summary>
    public NodeId? TunnelRp { get; init; }

    /// <summary>The source is still registering, so a shorter path may still appear.</summary>
    public bool IsRegistered { get; init; }

    /// <summary>From the source to the far end of the link.</summary>
    public TimeSpan Delay { get; init; }

    public int Hops { get; init; }

    public bool Flows => Shared == TreeStatus.Flowing || Source == TreeStatus.Flowing || TunnelRp is not null;
}

/// <summary>Tells the neighbour what the link now carries. It is no PIM message, and is not counted as one.</summary>
internal sealed record Data(Feed Feed, LinkTraffic Traffic) : Message
{
    public override string Type => "data";
}
