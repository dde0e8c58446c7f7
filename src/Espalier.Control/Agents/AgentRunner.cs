using Espalier.Control.Primitives;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Control.Agents;

/// <summary>What a procedure yields in order to wait.</summary>
internal enum Until
{
    /// <summary>The agents have no message under way, and no search is waiting for a timer.</summary>
    Idle,
}

/// <summary>What a procedure changes, which decides what has to wait for it.</summary>
internal enum ProcedureScope
{
    /// <summary>It waits for all agents. No join starts before it has ended, and no stream's rule is written.</summary>
    Trees,

    /// <summary>It waits for the unicast agents alone, and joins go on meanwhile.</summary>
    Calls,
}

/// <summary>
/// The only part that runs the agents. At instant pace each search runs to its end at once. At real pace the agents
/// follow the clock, so work that needs their answers is written as a procedure: an iterator that yields wherever it
/// must wait. Procedures run one at a time, in order. Anything may happen during a wait, so a procedure checks
/// afterwards that what it works on still exists.
/// </summary>
internal sealed class AgentRunner(Network network, Timers timers, ActiveConfiguration settings)
{
    private readonly Queue<(ProcedureScope Scope, IEnumerator<Until> Steps)> procedures = [];
    private readonly Queue<OutsideCall> returned = [];
    private int treeProcedures;

    /// <summary>A procedure needs the agents to become idle, so no join may start.</summary>
    public bool IsDraining => treeProcedures > 0;

    /// <summary>
    /// A procedure is half-way through changing trees, so the trees and the ledger are not to be acted on.
    /// </summary>
    public bool AreTreesInFlux { get; private set; }

    /// <summary>When an agent or a procedure next has something to do.</summary>
    public TimeSpan NextDue => procedures.TryPeek(out var next) && IsIdle(next.Scope)
        ? timers.Now
        : network.NextDue ?? TimeSpan.MaxValue;

    private bool IsInstant => settings.Current.Pace == Pace.Instant;

    /// <summary>Lets the agents do all that they can by now.</summary>
    public void Run()
    {
        network.RunUntil(timers.Now);
        if (IsInstant)
        {
            network.Finish();
        }
    }

    /// <summary>
    /// Keeps the agents' clock current at real pace, so that what an input causes takes its full time.
    /// </summary>
    public void FollowClock()
    {
        if (!IsInstant)
        {
            network.RunUntil(timers.Now);
        }
    }

    /// <summary>Takes in a call that has been run, for <see cref="CompleteCalls"/>.</summary>
    public void OnReturned(OutsideCall call) => returned.Enqueue(call);

    /// <summary>Hands algorithms the results of their calls. These change trees, which must not be in flux.</summary>
    public void CompleteCalls()
    {
        while (returned.TryDequeue(out var call))
        {
            call.Complete();
        }
    }

    /// <summary>Begins a procedure once the agents are idle. At instant pace it has ended when this returns.</summary>
    public void Start(ProcedureScope scope, IEnumerable<Until> procedure)
    {
        procedures.Enqueue((scope, procedure.GetEnumerator()));
        treeProcedures += scope == ProcedureScope.Trees ? 1 : 0;
        if (IsInstant)
        {
            Resume();
        }
    }

    /// <summary>
    /// Takes procedures as far as they can go. At real pace it stops when one ends, so that the rules which follow
    /// from that one are written before the next begins.
    /// </summary>
    public void Resume()
    {
        while (procedures.TryPeek(out var first))
        {
            Run();
            if (!IsIdle(first.Scope))
            {
                return;
            }

            AreTreesInFlux = first.Scope == ProcedureScope.Trees;
            if (!first.Steps.MoveNext())
            {
                procedures.Dequeue();
                treeProcedures -= first.Scope == ProcedureScope.Trees ? 1 : 0;
                AreTreesInFlux = false;
                if (!IsInstant)
                {
                    return;
                }
            }
        }
    }

    /// <summary>
    /// Starts the agents of these algorithms. All others stop as soon as their trees and calls are closed.
    /// </summary>
    public void KeepOnly(IReadOnlyList<Algorithm> algorithms)
    {
        network.Algorithms.Except(algorithms).ToList().ForEach(network.Stop);
        foreach (var algorithm in algorithms)
        {
            network.Start(algorithm);
        }
    }

    private bool IsIdle(ProcedureScope scope) =>
        !(scope == ProcedureScope.Trees ? network.IsSearching<Algorithm>() : network.IsSearching<UnicastAlgorithm>());
}
