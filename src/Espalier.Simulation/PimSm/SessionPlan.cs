using System.ComponentModel.DataAnnotations;
using Espalier.Core;
using Espalier.Formats;
using Espalier.Routing;
using Espalier.Routing.Pim;

namespace Espalier.Simulation;

/// <summary>A scenario's <c>session</c>. The defaults are those of the paper's Table 3.</summary>
public sealed record SessionPlan
{
    public TimeSpan Duration { get; init; } = TimeSpan.FromHours(2);

    /// <summary>How many sources to place at random, unless their routers are named.</summary>
    [Range(1, 50)]
    public int Sources { get; init; } = 2;

    public ImmutableArray<string> SourceRouters { get; init; } = [];

    /// <summary>How many candidate RPs to place at random, unless the options of pim-sm name them.</summary>
    [Range(1, 50)]
    public int CandidateRps { get; init; } = 2;

    public Rate Rate { get; init; } = Rate.FromMegabits(2);

    /// <summary>From the IP header on. With a Register round it, it must fit an Ethernet frame.</summary>
    [Range(48, 1452)]
    public int PacketBytes { get; init; } = 1000;

    /// <summary>How often each router sends a triggered Hello, as it would in an unstable network.</summary>
    public TimeSpan ExtraHello { get; init; } = TimeSpan.FromMinutes(5);

    /// <summary>The mean time for which a router has viewers, and for which it has none.</summary>
    public TimeSpan MembershipChange { get; init; } = TimeSpan.FromMinutes(1);

    public CodeLengths CodeLengths { get; init; } = new();

    /// <summary>Whether to write the first trial's messages to pcap files.</summary>
    public bool Pcap { get; init; }

    public TimeSpan PacketInterval => TimeSpan.FromSeconds(PacketBytes / Rate.BytesPerSecond);

    public static SessionPlan Read(Section section)
    {
        var plan = section.Bind(new SessionPlan());
        section.Check("duration", plan.Duration.TotalHours is >= 1.0 / 60 and <= 168, "must be between 1min and 168h");
        section.Check("rate", plan.Rate.Megabits is >= 0.001 and <= 1000, "must be between 1kbps and 1Gbps");
        section.Check("extra_hello", plan.ExtraHello.TotalSeconds >= 1, "must be at least 1s");
        section.Check("membership_change", plan.MembershipChange.TotalSeconds >= 1, "must be at least 1s");
        return plan;
    }
}

/// <summary>The lines of code that handle one message. The defaults are those of the paper's router.</summary>
public sealed record CodeLengths
{
    [Range(1, int.MaxValue)]
    public int Hello { get; init; } = 174;

    [Range(1, int.MaxValue)]
    public int Bootstrap { get; init; } = 511;

    [Range(1, int.MaxValue)]
    public int CandidateRp { get; init; } = 109;

    [Range(1, int.MaxValue)]
    public int JoinPrune { get; init; } = 925;

    [Range(1, int.MaxValue)]
    public int Register { get; init; } = 260;

    [Range(1, int.MaxValue)]
    public int RegisterStop { get; init; } = 89;

    [Range(1, int.MaxValue)]
    public int RegisterInDataPlane { get; init; } = 150;

    [Range(1, int.MaxValue)]
    public int BootstrapWithChosenRp { get; init; } = 400;

    /// <summary>In the order of <see cref="PimMessage.Types"/>.</summary>
    public int[] Under(PimSm options) =>
    [
        Hello, options.BsrChoosesRp ? BootstrapWithChosenRp : Bootstrap, CandidateRp, JoinPrune,
        options.RegisterInDataPlane ? RegisterInDataPlane : Register, RegisterStop,
    ];
}
