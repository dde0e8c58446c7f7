namespace Espalier.Core;

/// <summary>What became of a member.</summary>
public enum Verdict
{
    Admitted,
    Refused,

    /// <summary>It left before its answer came.</summary>
    Withdrawn,

    /// <summary>It had been admitted, and lost its way to the source. It is no member until it joins again.</summary>
    CutOff,
}

/// <summary>The answer to a join, or the news that a member was cut off.</summary>
/// <param name="SetupTime">From the join to its answer, on the network's clock.</param>
public readonly record struct Outcome(Tree Tree, NodeId Member, Verdict Verdict, TimeSpan SetupTime);
