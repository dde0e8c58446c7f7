using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.OpenFlow;

namespace Espalier.Control.Dispatch;

/// <summary>
/// Has a switch audited as soon as it holds fewer flows than it was sent. That also shows a deleted meter or group,
/// which takes its flows with it, and of which a switch says nothing.
/// </summary>
internal sealed class FlowCounts(Timers timers)
{
    /// <summary>An entry that has just timed out is missing too, until its rule has followed.</summary>
    private static readonly TimeSpan SecondLook = TimeSpan.FromMilliseconds(100);

    private readonly IdTable<State> switches = new();

    public void Poll(Switch polled)
    {
        if (polled is { Datapath: { Probe: null, Buffer: var buffer }, Tables.FlowCount: { } expected })
        {
            ref var state = ref switches[polled.Index];
            (state.Xid, state.Expected) = (buffer.NextXid(), expected);
            buffer.Output.WriteMultipartRequest(state.Xid, MultipartType.Aggregate);
        }
    }

    public void OnCounted(Switch from, uint xid, uint flows)
    {
        ref var state = ref switches[from.Index];
        if (xid != state.Xid)
        {
            return;
        }

        var missing = state.Expected - flows;
        if (missing <= state.Usual || state.RepairsBefore == from.Tables.Repairs)
        {
            // An audit that has found nothing shows that this switch counts in its own way.
            state = new State { Usual = Math.Max(missing, 0) };
        }
        else if (!state.IsInDoubt)
        {
            state.IsInDoubt = true;
            timers.After(SecondLook, () => Poll(from));
        }
        else
        {
            (state.IsInDoubt, state.RepairsBefore) = (false, from.Tables.Repairs);
            from.Tables.Audit();
        }
    }

    /// <param name="Usual">How many flows are missing from its count when all is well.</param>
    /// <param name="RepairsBefore">Its repairs so far, when its count last led to an audit.</param>
    private record struct State(uint Xid, int Expected, long Usual, bool IsInDoubt, long? RepairsBefore);
}
