using Espalier.Control.Planning.Streams;

namespace Espalier.Control.Rollout;

/// <summary>The ways in which traffic is moved.</summary>
internal static class Moves
{
    /// <summary>A barrier does not wait for the datapath's cached flows, which follow within milliseconds.</summary>
    private static readonly TimeSpan Cache = TimeSpan.FromMilliseconds(25);

    /// <summary>The packets that were sent the old way have then left the links and their queues.</summary>
    private static readonly TimeSpan Drain = TimeSpan.FromMilliseconds(200);

    /// <summary>A new sender's first switch gets its rule last.</summary>
    public static readonly ImmutableArray<Stage> Opening = [new(Phase.Build, TimeSpan.Zero)];

    /// <summary>A branch moves while its old way still works.</summary>
    public static readonly ImmutableArray<Stage> MakeBeforeBreak =
        [new(Phase.Build, Cache), new(Phase.SwitchOver, Cache)];

    /// <summary>
    /// A tree leaves a detour so that each packet follows either the old tree or the new (Reitblatt and others,
    /// "Abstractions for network update"). Building the new branch first would not do: it often takes the detour's own
    /// links, which have room for one copy.
    /// </summary>
    public static readonly ImmutableArray<Stage> TreeOffDetour =
    [
        new(Phase.Hold, null), new(Phase.Prepare, Cache), new(Phase.Divert, Drain), new(Phase.Rewrite, Cache),
        new(Phase.Return, Drain),
    ];

    /// <summary>The same for a tree whose old way still works, and so needs no time for its repair.</summary>
    public static readonly ImmutableArray<Stage> PlannedTree = TreeOffDetour[1..];

    /// <summary>One step of a change to routes, or to the spanning tree.</summary>
    public static readonly ImmutableArray<Stage> Wave = [new(Phase.SwitchOver, Cache)];

    /// <summary>A path leaves a detour, or a link that is drained.</summary>
    public static readonly ImmutableArray<Stage> PathOffDetour =
        [new(Phase.Build, Cache), new(Phase.SwitchOver, Drain)];
}
