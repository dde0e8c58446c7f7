using Espalier.Core;
using Espalier.Formats;

namespace Espalier.Simulation;

/// <summary>A scenario's <c>workload</c>: channels, and viewers who come at random or as a trace has them.</summary>
public sealed record Workload
{
    private static readonly string[] KeysOfRandomViewers =
        ["channels", "joins", "gap", "stay", "popularity", "members"];

    /// <summary>They are not used if there is a trace.</summary>
    public RandomViewers Viewers { get; init; } = new();

    /// <summary>Nothing is measured before this time.</summary>
    public TimeSpan WarmUp { get; private init; }

    /// <summary>The time from which a scenario's listed failures count.</summary>
    public TimeSpan Zero => Trace is null ? WarmUp : TimeSpan.Zero;

    /// <summary>About how long a trial lasts.</summary>
    public TimeSpan Length => Trace?.Events[^1].Time ?? WarmUp + (Viewers.Gap * Viewers.Joins);

    public IEnumerable<(string Name, string Value)> Parameters =>
    [
        ("Channels", $"{Trace?.Channels.Count ?? Viewers.Channels:N0} at {Rate.InWords("Mbit/s")}"
            + Unless(channel => channel.Rate)),
        ("Sources", (SourceName ?? "a random node for each channel") + Unless(channel => channel.Source)),
        ("Priorities", Priority.InWords() + Unless(channel => channel.Priority)),
        ("Delay bound", $"{MaxDelay}"),
        .. Trace is null ? OfRandomViewers : [("Trace", $"{Trace.Name}: {Trace.Joins.Counted("join")}")],
        ("Warm-up", WarmUp > TimeSpan.Zero ? WarmUp.InWords() : "none"),
        ("Trees and links", HasChurn ? "averaged over time" : "as they are at the end"),
        ("Background traffic", Background.Words),
    ];

    internal Background Background { get; private init; } = Background.None;

    private IEnumerable<(string, string)> OfRandomViewers =>
    [
        ("Joins", $"{Viewers.Joins:N0}"),
        ("Mean gap between joins", Viewers.Gap.InWords()),
        ("Mean stay", Viewers.Stay?.InWords() ?? "to the end"),
        ("Zipf's exponent", $"{Viewers.Popularity}"),
        ("Members", Members.Words),
    ];

    private bool HasChurn => Trace is null ? Viewers.Stay is not null : Trace.Events.Count > Trace.Joins;

    private TraceFile? Trace { get; init; }

    private MemberNodes Members { get; init; } = MemberNodes.All;

    private Uniform Rate { get; init; } = new(1);

    private Uniform Priority { get; init; }

    private DelayBound MaxDelay { get; init; }

    /// <summary>Where every channel starts; null for a random node each.</summary>
    private NodeId? Source { get; init; }

    private string? SourceName { get; init; }

    public static Workload Read(Section section, TopologyPlan plan)
    {
        var (nodes, encoding) = (plan.Nodes, section.Get<string?>("encoding", null));
        TraceFile? trace = null;
        if (section.Get<string?>("trace", null) is { } path && nodes is not null)
        {
            section.ReadReferencedFile("trace", path, encoding, file => trace = new TraceFile(file, nodes));
        }

        var viewers = section.Bind(new RandomViewers());
        var workload = new Workload
        {
            Viewers = viewers,
            Trace = trace,
            WarmUp = section.Get("warm_up", viewers.TimeToSettle),
            Members = MemberNodes.Read(section, nodes),
            Background = Background.Read(section, nodes, encoding),
            Rate = Uniform.Read<Rate>(section, "rate") ?? new(1),
            Priority = Uniform.Read<int>(section, "priority") ?? default,
            MaxDelay = section.Get("max_delay", DelayBound.None),
            Source = section.LookUp("source", name => plan.File?.Find(name)),
            SourceName = section.Get<string?>("source", null),
        };
        section.Check(
            "source", !section.Has("source") || !plan.IsRandom,
            "needs a topology that is read from a file, or a fat tree");
        foreach (var key in KeysOfRandomViewers)
        {
            section.Check(key, !section.Has("trace") || !section.Has(key), "does not go with a 'trace'");
        }

        section.Check("warm_up", trace?.Events.FindLast(each => each.Joins).Time >= workload.WarmUp || trace is null,
            "outlasts the trace's last join");
        if (!section.Has("trace"))
        {
            viewers.Check(section, workload.WarmUp);
        }

        return workload;
    }

    public MembershipTrace Draw(Topology topology, Random random)
    {
        var (members, sources) = Members.In(topology);
        var named = Trace?.Channels
            ?? Enumerable.Range(1, Viewers.Channels).Select(rank => new TracedChannel($"{rank}"));
        var channels = named.Select(given => new TrialChannel(
            given.Name,
            given.Source ?? Source ?? sources[random.Next(sources.Count)],
            given.Rate ?? Rate.DrawRate(random),
            MaxDelay,
            given.Priority ?? (int)(Priority.Low == Priority.High ? Priority.Low : Priority.Draw(random))))
            .ToImmutableArray();
        var events = Trace?.Events ?? Viewers.Draw([.. channels.Select(each => each.Source)], members, WarmUp, random);
        return new MembershipTrace(channels, events, WarmUp) { HasChurn = HasChurn };
    }

    private string Unless(Func<TracedChannel, object?> given) =>
        Trace?.Channels.Exists(channel => given(channel) is not null) == true ? ", or as the trace says" : "";
}
