using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Control.Views;

/// <summary>How much of a reservation is held. Metrics and the API spell these in snake case.</summary>
public enum ReservationState
{
    /// <summary>
    /// There is no answer yet: its hosts or paths are being looked for, or switches have yet to confirm.
    /// </summary>
    Searching,

    /// <summary>All of it.</summary>
    Placed,

    /// <summary>It has lost a path that cannot be placed again yet. That share travels as ordinary traffic.</summary>
    Degraded,

    /// <summary>It was refused, and holds nothing. It is tried again for as long as it is asked for.</summary>
    Waiting,
}

/// <summary>Why a reservation is not whole. The API spells these in snake case.</summary>
public enum RefusalReason
{
    None,
    UnknownHost,
    Unreachable,
    Bandwidth,
    Delay,

    /// <summary>Another reservation covers exactly the same traffic.</summary>
    Duplicate,
    SwitchRejected,
}

/// <summary>One of a reservation's parallel paths.</summary>
/// <param name="Sixteenths">The sixteenths of the traffic that it carries, by their numbers from 0 to 15.</param>
/// <param name="Rate">Its share of the rate asked for, without headroom.</param>
/// <param name="Delay">The guaranteed delay from the first switch to the last.</param>
/// <param name="Switches">In the order of the data.</param>
public sealed record PathView(
    ImmutableArray<int> Sixteenths,
    Rate Rate,
    TimeSpan Delay,
    ImmutableArray<string> Switches,
    ImmutableArray<HopView> Hops)
{
    public ImmutableArray<DetourView> Detours { get; init; } = [];
}

/// <summary>A reservation and its paths.</summary>
public sealed record ReservationView(ReservationSetting Setting, string Algorithm, ReservationState State)
{
    /// <summary>Its VLAN, with 0 for the untagged network; null while it names none and holds nothing.</summary>
    public ushort? Vlan { get; init; }

    public RefusalReason Refusal { get; init; }

    /// <summary>The refusal, in a sentence or two for a person.</summary>
    public string Detail { get; init; } = "";

    /// <summary>What could be had instead, when it is waiting for want of bandwidth or for its bound.</summary>
    public (Rate Rate, TimeSpan Delay)? Available { get; init; }

    public ImmutableArray<PathView> Paths { get; init; } = [];

    /// <summary>Why one link's failure could cut it, though it is to be protected; empty otherwise.</summary>
    public string Unprotected { get; init; } = "";

    /// <summary>The sum of the paths' rates.</summary>
    public Rate Placed => Setting.Rate * ((double)Paths.Sum(path => path.Sixteenths.Length) / Shares.Whole);

    /// <summary>What its sender has offered, as counted at the first switch.</summary>
    public long Bytes { get; init; }

    public long DroppedBytes { get; init; }
}
