using Espalier.Core;
using Espalier.Formats;
using Espalier.Routing;
using Espalier.Routing.Pim;

namespace Espalier.Simulation;

/// <summary>
/// The session of Li, Wu, Cui, Xu and Liu: PIM-SM as it is, with each of their changes, and with all.
/// </summary>
public sealed class SessionExperiment(TopologyPlan network, SessionPlan plan, PimSm options) : Experiment
{
    public static readonly Measure Messages = new(
        "messages", "Messages", "on all links", "Each message counts once for every link that it crosses.");

    public static readonly Measure Bytes = new(
        "bytes", "Bandwidth", "bytes on all links", "From the PIM header on, without the stream's data in Registers.");

    public static readonly Measure Load = new(
        "load", "Router load", "% of standard", "The load model's mean tokens, for the busiest router of each type.");

    public static readonly Measure JoinDelay = new(
        "join_delay", "Join delay", "ms", "The mean time from a join to a source's first packet.");

    public static readonly Measure AddedJoinDelay = new(
        "added_join_delay", "Added join delay", "ms", "The mean join delay, less that of the standard protocol.");

    public static readonly Measure LongestJoinDelay = new(
        "longest_join_delay", "Longest join delay", "ms", "A join can be held at each router on its way.");

    public static readonly Measure Refused = new(
        "refused", "Joins refused", "joins", "Those that found no room or no route.")
    { Group = MeasureGroup.Detail };

    private static readonly (string Name, Func<PimSm, PimSm> Change)[] Variants =
    [
        ("standard", standard => standard),
        ("register_in_data_plane", standard => standard with { RegisterInDataPlane = true }),
        ("held_join_prune", standard => standard with { HeldJoinPrune = true }),
        ("bsr_chooses_rp", standard => standard with { BsrChoosesRp = true }),
        ("all three", standard =>
            standard with { RegisterInDataPlane = true, HeldJoinPrune = true, BsrChoosesRp = true }),
    ];

    private static readonly Measure[][] ByType = [.. PimMessage.Types.Select(DetailsOf)];

    public override ImmutableArray<Series> Series { get; } = [.. Variants.Select(variant => new Series(variant.Name))];

    public override ImmutableArray<Measure> Measures { get; } =
    [
        Messages, Bytes, Load, JoinDelay, AddedJoinDelay, LongestJoinDelay, Refused,
        .. ByType.SelectMany(details => details),
    ];

    public override IEnumerable<(string Name, string Value)> Parameters =>
    [
        .. network.Parameters,
        ("Session", $"{plan.Duration.TotalMinutes:0.#} minutes, {SourceCount.Counted("source")} at {plan.Rate}"),
        ("Viewers", $"come and go at every router, each {plan.MembershipChange.InWords()} on average"),
        ("Addresses", options.Addresses == IpVersion.Ipv4 ? "IPv4" : "IPv6"),
    ];

    private int SourceCount => plan.SourceRouters.IsEmpty ? plan.Sources : plan.SourceRouters.Length;

    public static SessionExperiment Read(Section top)
    {
        var papers = new Waxman { Nodes = 23, Degree = 2 * 34.0 / 23 };
        var network = TopologyPlan.Read(top, new TopologyPlan { Waxman = papers, Delay = new(10), Cost = new(1) });
        var (session, pim) = (top.Child("session"), top.Child("pim-sm"));
        var (plan, options) = (SessionPlan.Read(session), pim.Bind(new PimSm { Addresses = IpVersion.Ipv6 }));
        foreach (var (name, _) in Variants[1..^1])
        {
            pim.Check(name, !pim.Has(name), "cannot be set here: a session runs with and without each change");
        }

        var routers = network.File?.Topology is { } given
            ? given.Nodes.Select(given.Name)
            : Enumerable.Range(1, Math.Max(network.NodeCount, 0)).Select(number => $"{number}");
        void MustBeRouters(Section section, string key, IEnumerable<string> names)
        {
            var unknown = names.Except(routers).FirstOrDefault();
            section.Check(key, unknown is null, $"names {unknown?.Quoted()}, which is no router of the network");
        }

        MustBeRouters(session, "source_routers", plan.SourceRouters);
        MustBeRouters(pim, "bsr_candidates", options.BsrCandidates);
        MustBeRouters(pim, "rp_candidates", options.RpCandidates.Select(candidate => candidate.Router));
        return new(network, plan, options);
    }

    public override void RunTrial(int seed, TrialResults measured, CancellationToken stop)
    {
        var runs = Array.ConvertAll(Variants, variant => Run(seed, variant.Change, stop));
        foreach (var (series, run) in runs.Index())
        {
            var (before, load) = LoadModel.Solve(new LoadInputs(runs[0].Counts, run.Counts));
            measured[series, Messages] = run.Counts.Sum(type => type.Sent);
            measured[series, Bytes] = load.Bytes;
            measured[series, Load] = 100 * load.MeanTokens / before.MeanTokens;
            measured[series, JoinDelay] = run.JoinDelays.Sum() / run.JoinDelays.Count;
            measured[series, AddedJoinDelay] = measured[series, JoinDelay] - measured[0, JoinDelay];
            measured[series, LongestJoinDelay] = run.JoinDelays.DefaultIfEmpty(double.NaN).Max();
            measured[series, Refused] = run.Refused;
            foreach (var (details, type) in ByType.Zip(run.Counts))
            {
                var share = 100 * load[type.Type].MeanTokens / load.MeanTokens;
                double[] values = [type.Sent, type.Received, type.Bytes, share];
                details.Zip(values).ToList().ForEach(detail => measured[series, detail.First] = detail.Second);
            }
        }
    }

    /// <summary>Writes the load model's inputs and, if asked, the messages before and after the changes.</summary>
    public override void WriteExtras(int seed, OutputFolder folder, CancellationToken stop) =>
        folder.Write("model.yaml", InputsOf(seed, plan.Pcap ? folder : null, stop).ToYaml());

    /// <summary>The load model's inputs from one trial, without and with all three changes.</summary>
    /// <param name="captures">Where to write pcap files, if anywhere.</param>
    public LoadInputs InputsOf(int seed, OutputFolder? captures, CancellationToken stop) => new(
        Run(seed, Variants[0].Change, stop, captures?.PathOf("before.pcap")).Counts,
        Run(seed, Variants[^1].Change, stop, captures?.PathOf("after.pcap")).Counts);

    public SessionRun Run(int seed, Func<PimSm, PimSm> change, CancellationToken stop, string? pcap = null)
    {
        var random = new Random(seed);
        var topology = network.Build(random);
        var routers = topology.Nodes.ToArray();
        random.Shuffle(routers);
        IEnumerable<NodeId> Drawn(int from, int count) =>
            Enumerable.Range(from, count).Select(index => routers[index % routers.Length]);

        // As in the paper, the candidates offer themselves for the one group, so change 3 picks the same RP.
        var candidates = Drawn(1, plan.CandidateRps).Distinct()
            .Select(router => new RpCandidate(topology.Name(router)) { Groups = new(SessionRun.Group, 32) });
        var placed = options with
        {
            BsrCandidates = options.BsrCandidates.IsEmpty ? [topology.Name(routers[0])] : options.BsrCandidates,
            RpCandidates = options.RpCandidates.IsEmpty ? [.. candidates] : options.RpCandidates,
        };
        var sources = plan.SourceRouters.IsEmpty
            ? Drawn(1 + plan.CandidateRps, plan.Sources)
            : plan.SourceRouters.Select(name => routers.First(router => topology.Name(router) == name));

        var run = new SessionRun(topology, plan, change(placed), random.Next());
        using var capture = pcap is null ? null : new PimCapture(pcap);
        capture?.Listen(run.Network);
        run.Play(sources, stop);
        return run;
    }

    private static Measure[] DetailsOf(string type)
    {
        Measure Detail(string key, string what, string unit, string meaning) =>
            new($"{type}_{key}", $"{MessageTitles.Of(type)}: {what}", unit, meaning)
            { Group = MeasureGroup.Detail };
        return
        [
            Detail("messages", "messages", Messages.Unit, Messages.Meaning),
            Detail("received", "at the busiest router", "messages", "Those that it only forwards are left out."),
            Detail("bytes", "bandwidth", Bytes.Unit, Bytes.Meaning),
            Detail("load_share", "share of the load", "%", "This type's share of the load model's mean tokens."),
        ];
    }
}
