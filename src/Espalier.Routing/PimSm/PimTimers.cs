namespace Espalier.Routing.Pim;

/// <summary>The default timers of RFC 7761, section 4.11, and RFC 5059, section 5.</summary>
internal static class PimTimers
{
    public static readonly TimeSpan Hello = TimeSpan.FromSeconds(30);
    public static readonly TimeSpan HelloJitter = TimeSpan.FromSeconds(5);
    public static readonly TimeSpan HelloHold = TimeSpan.FromSeconds(105);
    public static readonly TimeSpan JoinPrune = TimeSpan.FromSeconds(60);
    public static readonly TimeSpan JoinPruneHold = TimeSpan.FromSeconds(210);
    public static readonly TimeSpan RegisterSuppression = TimeSpan.FromSeconds(60);
    public static readonly TimeSpan RegisterProbe = TimeSpan.FromSeconds(5);

    /// <summary>The period of Bootstrap messages, and of the candidates' advertisements.</summary>
    public static readonly TimeSpan Bootstrap = TimeSpan.FromSeconds(60);
    public static readonly TimeSpan CandidateHold = TimeSpan.FromSeconds(150);

    /// <summary>The longest that <see cref="PimSm.HeldJoinPrune"/> delays a message at one router.</summary>
    public static readonly TimeSpan MaxHold = JoinPrune / 10;
}
