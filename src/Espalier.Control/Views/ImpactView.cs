using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Views;

/// <summary>What a failure does to those whose traffic it touches. The API spells these in snake case.</summary>
public enum Fate
{
    /// <summary>The switches send it round the failure by themselves.</summary>
    Detour,

    /// <summary>It is one of a diverse pair, and the other still arrives.</summary>
    OtherFeed,

    /// <summary>It stops until the controller has found another way, which exists.</summary>
    Rerouted,

    /// <summary>It stops, and there is no other way.</summary>
    Lost,
}

/// <summary>The viewers of one stream at one switch, or one reservation, and what would become of them.</summary>
/// <param name="Name">The channel's name, or the reservation's id.</param>
/// <param name="Group">Null for a reservation.</param>
/// <param name="Ports">The viewers' ports, or that of the reservation's destination.</param>
public sealed record AffectedView(string Name, IpAddress? Group, string Switch, ImmutableArray<PortId> Ports, Fate Fate)
{
    /// <summary>Why it would be lost.</summary>
    public Reason Reason { get; init; }
}

/// <summary>What the failure of one link or switch would do. Viewers count by port, and a reservation as one.</summary>
/// <param name="Subject">Such as <c>s1:2 to s2:1</c>, or <c>s1</c>.</param>
/// <param name="Affected">The worst off first.</param>
public sealed record ImpactView(string Subject, int Untouched, ImmutableArray<AffectedView> Affected)
{
    public int Keep => CountOf(Fate.Detour) + CountOf(Fate.OtherFeed);

    public int Rerouted => CountOf(Fate.Rerouted);

    public int Lose => CountOf(Fate.Lost);

    private int CountOf(Fate fate) => Affected.Where(each => each.Fate == fate).Sum(each => each.Ports.Length);
}
