namespace Espalier.Core;

/// <summary>Something that reserves one rate, once on each link, however many claims it makes there.</summary>
public class Holder(Rate rate)
{
    public Rate Rate { get; } = rate;

    /// <summary>The number of claims on each link that is held.</summary>
    internal Dictionary<LinkId, int> Claims { get; } = [];

    internal bool Holds(LinkId link) => Claims.ContainsKey(link);
}
