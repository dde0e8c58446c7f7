using Espalier.Control.Lineup;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.OpenFlow;

namespace Espalier.Control.Membership;

/// <summary>What is known of the routers behind a port.</summary>
/// <param name="IgmpVersion">The oldest that has been heard in a query lately, or else 3.</param>
/// <param name="IsDomain">It is another Espalier network.</param>
internal readonly record struct RouterKind(int IgmpVersion, bool SpeaksPim, bool IsDomain);

/// <summary>
/// Notes a router port in its switch, for the next controller. A router may not speak again for two minutes, and
/// nothing could be asked of it until then. No packet meets the entry: its cookie holds all that it says.
/// </summary>
internal sealed record RouterPortRule(uint Port, Lan Lan) : Rule
{
    public static RuleKey KeyOf(Segment segment, RouterKind kind) => new(
        RuleKind.RouterPort,
        segment.Port.Id.Value
            | ((ulong)kind.IgmpVersion << 32)
            | (kind.SpeaksPim ? 1UL << 34 : 0)
            | (kind.IsDomain ? 1UL << 35 : 0)
            | ((ulong)segment.Lan.Vlan.Value << 36)
            | (segment.Lan.IsV6 ? 1UL << 48 : 0));

    public static Lan LanIn(RuleKey key) =>
        new(new VlanId((ushort)((key.Id >> 36) & 0xFFF)), (key.Id & (1UL << 48)) != 0);

    public static RouterKind KindIn(RuleKey key) =>
        new((int)(key.Id >> 32) & 3, (key.Id & (1UL << 34)) != 0, (key.Id & (1UL << 35)) != 0);

    public override void AddEntriesTo(Entries entries)
    {
        // No packet in that table has metadata, so it only keeps the segments of one port apart.
        var match = new Match { InPort = Port, Metadata = 1 + (2UL * Lan.Vlan.Value) + (Lan.IsV6 ? 1UL : 0) };
        entries.Add(new FlowEntry(Table.Learn, Priority.Unknown - 1, match, Instructions.Drop));
    }
}
