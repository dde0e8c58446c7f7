using Espalier.Core;

namespace Espalier.Simulation;

/// <summary>All that one trial draws, which is the same for every series.</summary>
/// <param name="Topology">It has every link up, and stays so.</param>
/// <param name="Seed">Of the agents.</param>
internal sealed record MulticastTrial(Topology Topology, MembershipTrace Trace, int Seed)
{
    public required List<LinkEvent> Failures { get; init; }

    public required IReadOnlyDictionary<LinkId, Rate> Background { get; init; }

    public required IReadOnlyDictionary<string, NodeDescription> Nodes { get; init; }

    public RoutingTables Routes { get; } = new(Topology);

    public bool CanEverReach(MembershipEvent join) =>
        Routes.AreConnected(Trace.Channels[join.Channel].Source, join.Node);
}

/// <summary>Keeps more of a scenario's trials than their measures.</summary>
internal interface IRecording
{
    /// <summary>Called on the trial's thread. Both numbers count from zero.</summary>
    ITrialRecorder Begin(int point, int trial, MulticastTrial drawn);
}

/// <summary>Is given one trial's joins and links, series by series, and is disposed of when the trial ends.</summary>
internal interface ITrialRecorder : IDisposable
{
    /// <summary>Joins come in their order, each once it has been answered or the run has ended.</summary>
    void Add(string series, Visit visit);

    void Add(string series, LinkRecord link)
    {
    }
}
