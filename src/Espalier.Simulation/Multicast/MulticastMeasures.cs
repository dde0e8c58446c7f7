namespace Espalier.Simulation;

/// <summary>What a multicast scenario measures. Trees and links are averaged over time where members leave.</summary>
public static class MulticastMeasures
{
    public static readonly Measure Success = new(
        "success", "Joins admitted", "%", "The share of the answered joins that were admitted.");

    public static readonly Measure Messages = new(
        "messages", "Messages", "per join", "Each message counts once for every link that it crosses.");

    public static readonly Measure SetupTime = new(
        "setup_time", "Set-up time", "ms", "From a switch's join to its admission, by the links' delays.");

    public static readonly Measure CostPerMember = new(
        "cost_per_member", "Tree cost for each member", "link cost", "The cost of the trees over their members.");

    public static readonly Measure TreeCost = new(
        "tree_cost", "Tree cost", "link cost", "The cost of all trees. Refusing members makes it lower.");

    public static readonly Measure Delay = new("delay", "Delay from the source", "ms", "The mean over the members.");

    public static readonly Measure Missed = new(
        "missed", "Feasible joins refused", "%", "The share of joins refused although the oracle saw a path.")
    { Group = MeasureGroup.Refusals };

    public static readonly Measure TableMessages = new(
        "table_messages", "Cost of routing tables", "messages per join",
        "One advertisement on each direction of each link, for every table that the agents consulted.");

    public static readonly Measure Bytes = new(
        "bytes", "Bytes in messages", "per join", "Counted like the messages, and without IP headers.");

    public static readonly Measure AddedMessages = new(
        "added_messages", "Messages that the paper lacks", "per join", "The part of main-tree's messages that is ours.")
    { Group = MeasureGroup.Detail };

    public static readonly Measure Utilisation = OfLoad(
        "utilisation", "Link utilisation", "%", "The mean over all directions of all links, with background traffic.");

    public static readonly Measure PeakUtilisation = OfLoad(
        "peak_utilisation", "Utilisation of the busiest link", "%", "Of whichever link is busiest at each moment.");

    public static readonly Measure AdmittedRate = OfLoad(
        "admitted_rate", "Rate delivered", "Mbit/s", "The sum of the rates that all viewers receive.");

    public static readonly Measure Entries = OfLoad(
        "entries", "Table entries", "entries", "One for each stream at each switch of its tree.");

    public static readonly Measure BranchNodes = OfLoad(
        "branch_nodes", "Branch nodes", "switches", "Of all trees, the switches that copy a stream to several links.");

    public static readonly Measure WorstDelay = OfLoad(
        "worst_delay", "Worst delay from the source", "ms", "Of whichever member is farthest at each moment.");

    public static readonly Measure Reroutes = OfLoad(
        "reroutes", "Members rerouted", "in a trial", "How often a member's path from the source changed.");

    public static readonly Measure BackgroundLoss = OfLoad(
        "background_loss", "Background traffic lost", "%",
        "The share that the streams left no room for, link by link.");

    public static readonly Measure RefusedBandwidth = OfRefusal(
        "refused_bandwidth", "Refused for bandwidth", "Every path within the bound had a full link.");

    public static readonly Measure RefusedDelay = OfRefusal(
        "refused_delay", "Refused for delay", "Even the fastest path was over the bound.");

    public static readonly Measure RefusedLinkDown = OfRefusal(
        "refused_link_down", "Refused for a failed link", "Failures had cut the node off from the source.");

    public static readonly Measure RefusedFault = OfRefusal(
        "refused_fault", "Refused for a fault of the plug-in", "It failed, or its answer was no path or tree.");

    public static readonly Measure Unreachable = OfRefusal(
        "unreachable", "Joins in another part of the network",
        "The share of all joins that no link could ever serve. They count in no other measure.");

    public static readonly Measure Dropped = OfRefusal(
        "dropped", "Viewers dropped", "Of the admitted, those who lost the stream to a failure or a higher priority.");

    public static readonly Measure MovesRefused = new(
        "moves_refused", "Moves refused", "in a trial", "Trees from reoptimise that lacked room, or were too slow.")
    { Group = MeasureGroup.Refusals, IsRare = true };

    public static ImmutableArray<Measure> All { get; } =
    [
        Success, Messages, SetupTime, CostPerMember, TreeCost, Delay, Missed, TableMessages, Bytes, AddedMessages,
        Utilisation, PeakUtilisation, AdmittedRate, Entries, BranchNodes, WorstDelay, Reroutes, BackgroundLoss,
        RefusedBandwidth, RefusedDelay, RefusedLinkDown, RefusedFault, Unreachable, Dropped, MovesRefused,
    ];

    private static Measure OfLoad(string key, string title, string unit, string meaning) =>
        new(key, title, unit, meaning) { Group = MeasureGroup.Load };

    private static Measure OfRefusal(string key, string title, string meaning) =>
        new(key, title, "%", meaning) { Group = MeasureGroup.Refusals, IsRare = true };
}
