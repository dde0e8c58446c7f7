using Espalier.Control.Southbound;
using Espalier.Control.Topology;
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
internal sealed record RouterPortRule(uint Port) : Rule
{
    public static RuleKey KeyOf(Port port, RouterKind kind) => new(
        RuleKind.RouterPort,
        port.Id.Value | ((ulong)kind.IgmpVersion << 32) | (kind.SpeaksPim ? 1UL << 34 : 0)
            | (kind.IsDomain ? 1UL << 35 : 0));

    public static RouterKind KindIn(RuleKey key) =>
        new((int)(key.Id >> 32) & 3, (key.Id & (1UL << 34)) != 0, (key.Id & (1UL << 35)) != 0);

    public override void AddEntriesTo(Entries entries) =>
        entries.Add(new FlowEntry(Table.Learn, Priority.Unknown - 1, new Match { InPort = Port }, Instructions.Drop));
}
