using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Control.Planning.Unicast;

/// <summary>What a reservation holds in the ledger: its hosts' links, and a call between their switches.</summary>
internal sealed record Allocation(Endpoints Ends, Holder Access, Connection Connection, UnicastAlgorithm Algorithm)
{
    public LinkId[] AccessLinks => [Ends.From.Access.Reverse, Ends.To.Access];

    public IEnumerable<(LinkId Link, Rate Rate, Shares Shares)> Claims => Connection.Paths
        .SelectMany(path => path.Links, (path, link) => (link, Connection.Call.RateOf(path.Shares), path.Shares))
        .Concat(AccessLinks.Select(link => (link, Access.Rate, Shares.All)));
}

/// <summary>The meter of one path, and what it had counted at the last poll.</summary>
internal sealed record PathMeter(Reservation Owner, Switch At, uint Id, Usage Usage);

/// <summary>The engine's record of one reservation that is asked for.</summary>
internal sealed class Reservation(ReservationSetting setting)
{
    public ReservationSetting Setting { get; set; } = setting;

    public Flowspec Flowspec => Flowspec.Of(Setting);

    public HostPair Hosts => HostPair.Of(Setting);

    /// <summary>The VLAN on which it holds something, or still has rules.</summary>
    public VlanId? Vlan => (Allocation ?? WrittenFor)?.Ends.Vlan;

    /// <summary>Null while it holds nothing.</summary>
    public Allocation? Allocation { get; set; }

    public ImmutableArray<CallPath> Paths => Allocation?.Connection.Paths ?? [];

    public bool IsWhole => Allocation is { Connection.Missing.IsEmpty: true } && RejectedShares.IsEmpty;

    /// <summary>The switches have once carried all of it. From then on, it keeps whatever part can be placed.</summary>
    public bool IsGranted { get; set; }

    /// <summary>The paths to ask for first, because the switches have them already.</summary>
    public ImmutableArray<CallPath> FormerPaths { get; set; } = [];

    /// <summary>
    /// What stood in the way of the last try. <see cref="RefusalReason.Bandwidth"/> is any failed search.
    /// </summary>
    public RefusalReason Refusal { get; set; }

    /// <summary>The explanation of the last try's failure. It is worked out when first asked for.</summary>
    public Diagnosis? Diagnosis { get; set; }

    /// <summary>The switch that last refused one of its entries, and when to try again.</summary>
    public (Switch By, TimeSpan Until)? Rejection { get; set; }

    /// <summary>The shares whose entries a switch has refused, until they have been freed.</summary>
    public Shares RejectedShares { get; set; }

    /// <summary>The detours of each path, by its shares.</summary>
    public Dictionary<Shares, ProtectedRoute> Routes { get; } = [];

    /// <summary>The destination's address, as the ends of those detours restore it.</summary>
    public MacAddress? RestoredAddress { get; set; }

    /// <summary>
    /// A path has been found for traffic that is on a detour or a drained link, and is yet to be written.
    /// </summary>
    public bool IsLeavingDetour { get; set; }

    /// <summary>The allocation that its rules were last made for.</summary>
    public Allocation? WrittenFor { get; set; }

    public Dictionary<Shares, PathMeter> Meters { get; } = [];

    public (ReservationState State, ImmutableArray<CallPath> Paths) Announced { get; set; }

    public long Bytes { get; set; }

    public long DroppedBytes { get; set; }

    public ReservationState State => (IsWhole, IsGranted) switch
    {
        (true, _) => IsGranted ? ReservationState.Placed : ReservationState.Searching,
        _ when Refusal == RefusalReason.None => ReservationState.Searching,
        _ => IsGranted ? ReservationState.Degraded : ReservationState.Waiting,
    };

    public bool HasPath(Shares shares) => Paths.Any(path => path.Shares == shares);

    public override string ToString() => $"reservation {Setting.Id}";
}
