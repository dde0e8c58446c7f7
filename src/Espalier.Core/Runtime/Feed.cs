namespace Espalier.Core;

/// <summary>
/// An (S,G): what every agent may know of one source's stream to one group. Its rate is reserved on each tree link.
/// </summary>
public sealed class Feed : Holder
{
    private Tree? tree;

    public Feed(NodeId source, Rate rate, DelayBound bound)
        : base(rate) => (Source, Bound, IsBounded) = (source, bound, bound.Limit is not null);

    public NodeId Source { get; }

    /// <summary>The most delay from the source to a member (Qr).</summary>
    public DelayBound Bound { get; }

    /// <summary>The group, for protocols that share state between its sources.</summary>
    public IpAddress Group { get; init; } = IpAddress.FromV4(0xEF01_0101);

    /// <summary>The sending host, for protocols that name it.</summary>
    public IpAddress Sender { get; init; } = IpAddress.Any;

    /// <summary>Whether its tree has been closed. Messages about it may still be under way.</summary>
    public bool HasEnded { get; internal set; }

    /// <summary>A simulated channel's name.</summary>
    internal string? Name { get; init; }

    internal Tree Tree
    {
        get => tree ?? throw new InvalidOperationException("The feed has not been opened on a network.");
        set => tree = tree is null ? value : throw new InvalidOperationException("A feed can be opened only once.");
    }

    public override string ToString() => Group.ToString();
}
