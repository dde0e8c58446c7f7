using Espalier.Core;

namespace Espalier.Routing;

/// <summary>A request that a switch has passed on, and for which it holds a soft reservation.</summary>
/// <param name="from">The link towards the member; null at the member itself.</param>
internal sealed class SoftEntry(int number, Req request, Link? from)
{
    public int Number => number;

    public Req Request => request;

    public Link? From => from;

    /// <summary>The links that have yet to answer.</summary>
    public List<Link> Awaited { get; } = [];

    /// <summary>The request whose answer this one is waiting to share.</summary>
    public SoftEntry? MergedInto { get; set; }

    public bool IsClosed { get; set; }

    public bool IsExhausted => Awaited.Count == 0 && MergedInto is null;
}
