using Espalier.Core;

namespace Espalier.Simulation;

/// <summary>Why a join was refused.</summary>
internal enum Cause
{
    /// <summary>A path with room met the bound.</summary>
    Missed,
    Bandwidth,
    Delay,
    LinkDown,

    /// <summary>A plug-in failed, or gave something that is no path or tree.</summary>
    Fault,

    /// <summary>The node is in another part of the network than the source.</summary>
    Unreachable,
}

/// <summary>One viewer's join, and what became of it.</summary>
internal sealed class Visit(MembershipEvent join)
{
    public MembershipEvent Join => join;

    /// <summary>Null until it has been answered.</summary>
    public Verdict? Verdict { get; set; }

    public Cause? Cause { get; set; }

    /// <summary>Null if it was not admitted, or its switch had the channel already.</summary>
    public TimeSpan? SetupTime { get; set; }

    /// <summary>The links from the source when it was admitted, if they are recorded.</summary>
    public List<LinkId>? Path { get; set; }

    /// <summary>It was admitted, and later lost the stream for good.</summary>
    public bool IsDropped { get; set; }
}
