using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>What a tree is built to. When any of it changes, the tree is admitted again.</summary>
/// <param name="Rate">What is reserved and allowed, headroom included.</param>
internal readonly record struct Terms(Rate Rate, DelayBound Bound, MulticastAlgorithm Algorithm);

/// <summary>
/// An entry of the line-up or, where there is no line-up, one group. It outlives changes to its setting.
/// </summary>
internal sealed class Channel(IpPrefix group, string name, Terms terms)
{
    public IpPrefix Group => group;

    public string Name { get; set; } = name;

    public Terms Terms { get; set; } = terms;

    /// <summary>Null when there is no line-up.</summary>
    public ChannelSetting? Setting { get; set; }

    public int Viewers { get; set; }

    public int Waiting { get; set; }

    public long Bytes { get; set; }

    public long DroppedBytes { get; set; }

    /// <summary>Whether the line-up allows this interest. It binds hosts, and not the operator.</summary>
    public bool Lets(in Interest interest)
    {
        if (!interest.IsFromHost || Setting is not { Viewers: { IsEmpty: false } allowed })
        {
            return true;
        }

        foreach (var prefix in allowed)
        {
            if (prefix.Contains(interest.Host))
            {
                return true;
            }
        }

        return false;
    }
}
