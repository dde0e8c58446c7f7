using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.OpenFlow;

namespace Espalier.Control.Pipeline;

/// <summary>A stream's rule with its ports on one switch. Most switches of a tree share the rest.</summary>
internal sealed record Forwarding(StreamRule Stream, PortId InPort, PortSet Outputs) : Rule
{
    public override IEnumerable<uint> BypassesUsed => Stream.Bypasses?.Starts.Select(bypass => bypass.Id) ?? [];

    public override void AddEntriesTo(Entries entries) => Stream.AddEntriesTo(entries, InPort, Outputs);

    public override GroupEntry? OnlyChangeFrom(Rule? before) =>
        before is Forwarding old && old.InPort == InPort && old.Stream == Stream
            ? Stream.GroupAfter(InPort, old.Outputs, Outputs)
            : null;
}
