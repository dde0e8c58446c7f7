using System.Runtime.CompilerServices;
using Espalier.Control.Planning.Streams;
using Espalier.Core;

namespace Espalier.Control.Planning.Admission;

/// <summary>
/// Gets a central algorithm's path ahead of a pre-emption, which could not wait for it: no rule is written while one
/// is tried out. The viewer waits meanwhile, and is considered again when the path has come.
/// </summary>
internal sealed class PathProposals(Network network, DetourTable detours, InterfaceStateMachine interfaces)
{
    /// <summary>Null for an interface whose path has been asked for.</summary>
    private readonly ConditionalWeakTable<OutgoingInterface, PathProposal?> proposals = [];

    /// <summary>The path that has come for an interface. If there is none, it is asked for.</summary>
    /// <param name="plan">What these cuts would free is shown to the algorithm as free.</param>
    public PathProposal? TakeOrAsk(CentralRouter router, OutgoingInterface oif, ImmutableList<Cut> plan)
    {
        if (proposals.TryGetValue(oif, out var proposal))
        {
            return proposal is not null && proposals.Remove(oif) ? proposal : null;
        }

        // With nothing in the way of the best path, making room helps only an algorithm that insists on a full one.
        if (plan.IsEmpty && router.LastRefusal(oif.Stream.Tree, oif.Node)?.Fault != PathFault.NoRoom)
        {
            return null;
        }

        var victims = plan.ToLookup(
            cut => cut.Link, cut => cut.Victim?.Rate ?? detours.Yieldable(cut.Link, oif.Stream.Priority));
        proposals.Add(oif, null);
        router.Propose(
            oif.Stream.Tree,
            oif.Node,
            link => victims[link].Aggregate(network.Ledger.Free(link), (free, rate) => free + rate),
            found => OnProposed(oif, found));
        return null;
    }

    private void OnProposed(OutgoingInterface oif, PathProposal? proposal)
    {
        proposals.Remove(oif);
        if (proposal is not null && oif.State == InterfaceState.Waiting)
        {
            proposals.Add(oif, proposal);
            interfaces.Enqueue(oif, alone: true);
        }
    }
}
