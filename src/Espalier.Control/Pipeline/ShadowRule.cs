using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.OpenFlow;

namespace Espalier.Control.Pipeline;

/// <summary>A stream's new tree at a later switch, while it leaves a detour.</summary>
internal sealed record ShadowRule : StreamRule
{
    public ShadowRule(StreamRule of)
        : base(of)
    {
    }

    protected override uint GroupId => EntryIds.ShadowGroup(Id);

    protected override FlowEntry Complete(in FlowEntry flow, PortSet outputs, Entries entries) => flow with
    {
        Priority = (ushort)(flow.Priority + Priority.LabelledStream - Priority.Stream),
        Match = flow.Match with { EthDst = Labels.NewTree },
        Instructions = flow.Instructions with { EthDst = MacAddress.OfGroup(Group.Address).Value },
    };
}
