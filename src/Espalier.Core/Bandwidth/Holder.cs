namespace Espalier.Core;

/// <summary>Something that reserves one rate, once on each link, however many claims it makes there.</summary>
public class Holder(Rate rate)
{
    public Rate Rate { get; } = rate;

    /// <summary>The stream or reservation that the bandwidth is held for. Its text is the holder's name.</summary>
    public object? Owner { get; set; }
}
