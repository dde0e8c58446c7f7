using Espalier.OpenFlow;

namespace Espalier.Control.Southbound;

/// <summary>
/// The destination MAC addresses that mark packets between switches. Unlike a tag or an MPLS label they add no bytes,
/// so a full-sized frame still fits. They are locally administered group addresses, which no host has.
/// </summary>
internal static class Labels
{
    public const uint MostBypasses = 0xFF_FFFF;

    /// <summary>
    /// Marks the packets that follow a stream's new tree, while the old one is still in the switches.
    /// </summary>
    public const ulong NewTree = 0x0745_5300_0000;

    public static readonly Match Any = new() { EthDst = NewTree, EthDstMask = 0xFFFF_FF00_0000 };

    /// <param name="id">From 1 to <see cref="MostBypasses"/>.</param>
    public static ulong OfBypass(uint id) => NewTree + id;

    public static uint? BypassOf(ulong label) =>
        label - NewTree is > 0 and <= MostBypasses and var id ? (uint)id : null;
}
