namespace Espalier.Control.Views;

/// <summary>A link between switches, as one controller hands it on to the next.</summary>
/// <param name="DownFor">Null while it works.</param>
public sealed record KnownLink(
    KnownEnd A, KnownEnd B, long CapacityBps, TimeSpan Delay, double Cost, TimeSpan? DownFor);

/// <summary>One end of a <see cref="KnownLink"/>.</summary>
/// <param name="Mac">It tells this port from that of another network with the same numbers, as Mininet's are.</param>
public sealed record KnownEnd(ulong SwitchId, string Switch, uint Port, string PortName, ulong Mac);
