using Espalier.Control.Primitives;

namespace Espalier.Control.Topology;

/// <summary>
/// Blocks one of two ports that are joined outside the network and are no link, for as long as they stay joined. Probes
/// show most such loops. The others make hosts seem to move, and are then shown by a <see cref="LoopChecks"/> frame.
/// </summary>
internal sealed class LoopGuard(Timers timers, EventReporter events, Fabric fabric, EdgePorts edges, LoopChecks checks)
{
    private const int RoundsToRelease = 8;

    /// <summary>After a restart, the switch at the loop's other end may take 8 s to connect.</summary>
    private const int RoundsToReleaseInherited = 24;

    /// <summary>After this many checks in a row, the loop may run one way only, and leave by any port.</summary>
    private const int ChecksBeforeSweep = 5;

    private static readonly TimeSpan Pause = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan SweepSpacing = TimeSpan.FromSeconds(5);

    private readonly Dictionary<Port, Block> blocks = [];
    private readonly IdTable<CheckState> ports = new();
    private TimeSpan nextSweep;

    /// <summary>A loop has been broken, and this port of it stays open.</summary>
    public event Action<Port>? Broken;

    /// <summary>Null if it is not blocked, or was by an earlier controller.</summary>
    public TimeSpan? BlockedAt(Port port) => blocks.GetValueOrDefault(port)?.Since;

    /// <summary>The open port that last heard a blocked one.</summary>
    public Port? OtherEndOf(Port port) => blocks.GetValueOrDefault(port)?.OtherEnd;

    /// <summary>Whether broadcasts come in here from a blocked port whose probes do not.</summary>
    public bool IsEndOfHiddenLoop(Port port) => timers.Now - ports[port.Index].CheckCameAt < Neighbours.Fresh;

    public void OnRoleChanged(Port port)
    {
        if (port.Role == PortRole.Blocked)
        {
            blocks.TryAdd(port, new Block());
            return;
        }

        blocks.Remove(port);
        if (port.Role == PortRole.Down)
        {
            // Later, since the port's whole switch may be going.
            foreach (var blocked in blocks.Keys.Where(each => OtherEndOf(each) == port))
            {
                timers.After(TimeSpan.Zero, () => Release(blocked));
            }
        }
    }

    /// <summary>What came in by this port may have left by another. Has it checked, once probes could come.</summary>
    public void Suspect(Port port)
    {
        ref var state = ref ports[port.Index];
        if (port.Role != PortRole.Host || state.IsDue)
        {
            return;
        }

        state.InARow = timers.Now - state.SuspectedAt < Pause ? state.InARow + 1 : 1;
        (state.IsDue, state.SuspectedAt) = (true, timers.Now);
        timers.After(checks.NextDelay(), () => Check(port));
    }

    /// <summary>Takes in a frame from a check's address.</summary>
    public void OnCheck(Port at, ReadOnlySpan<byte> frame)
    {
        if (checks.Accept(frame) is not { } from || (at != from && at.Role != PortRole.Host))
        {
            return;
        }

        if (from.Role == PortRole.Blocked)
        {
            Confirm(from, at);
            ports[at.Index].CheckCameAt = timers.Now;
        }
        else if (from.Role == PortRole.Host && (ports[from.Index].IsSwept || WorthOf(from) <= WorthOf(at)))
        {
            // The sender is blocked, since its checks are known to come back.
            ports[at.Index].CheckCameAt = timers.Now;
            BlockPort(from, at);
        }
        else
        {
            Suspect(at);
        }
    }

    /// <summary>What left by one port has come in by another, so a block of the first is still needed.</summary>
    public void Confirm(Port from, Port at)
    {
        if ((at == from || at.Role != PortRole.Blocked) && blocks.TryGetValue(from, out var block))
        {
            (block.OtherEnd, block.SilentRounds) = (at, 0);
        }
    }

    /// <summary>Blocks the lesser of two ports that hear each other, unless one is blocked already.</summary>
    public void Break(Port a, Port b)
    {
        (int, int, TimeSpan, ulong, uint) Order(Port port) =>
            (-WorthOf(port), port.Link?.Index ?? 0, port.UpSince, port.Switch.Datapath.Id.Value, port.Id.Value);

        if (a.Role != PortRole.Blocked && b.Role != PortRole.Blocked)
        {
            var (kept, blocked) = Order(a).CompareTo(Order(b)) < 0 ? (a, b) : (b, a);
            BlockPort(blocked, kept);
        }
    }

    /// <summary>Counts a round of probes in which a blocked port's could have come back.</summary>
    public void CountRound(Port port)
    {
        var block = blocks[port];
        if (++block.SilentRounds >= (block.OtherEnd is null ? RoundsToReleaseInherited : RoundsToRelease))
        {
            Release(port);
        }
        else if (block.SilentRounds > 1)
        {
            checks.Send(port);
        }
    }

    private int WorthOf(Port port) => port.LeadsToHosts || edges.Contains(port) ? 3
        : port.Link is { IsUp: true } ? 2
        : port.Role == PortRole.Host ? 1
        : 0;

    private void Check(Port suspect)
    {
        ports[suspect.Index].IsDue = false;
        var sweeps = ports[suspect.Index].InARow >= ChecksBeforeSweep && timers.Now >= nextSweep;
        nextSweep = sweeps ? timers.Now + SweepSpacing : nextSweep;
        foreach (var port in (sweeps ? fabric.Ports : [suspect]).Where(port => port.Role == PortRole.Host))
        {
            ports[port.Index].IsSwept = sweeps;
            checks.Send(port);
        }
    }

    private void BlockPort(Port port, Port otherEnd)
    {
        blocks[port] = new Block { Since = timers.Now, OtherEnd = otherEnd };
        fabric.SetRole(port, PortRole.Blocked);
        var where = otherEnd == port ? "comes back in by it" : $"comes in by {otherEnd}";
        events.Report(
            EventKind.Warning, port.Switch.Name, $"{port} is blocked, since it closes a loop: what it sends {where}");
        Broken?.Invoke(otherEnd);
    }

    private void Release(Port port)
    {
        if (port.Role == PortRole.Blocked)
        {
            events.Report(EventKind.Recovery, port.Switch.Name, $"{port} is no longer blocked: its loop is gone");
            fabric.SetRole(port, PortRole.Probing);
        }
    }

    /// <param name="IsSwept">Its last check was one of those sent out of every port.</param>
    /// <param name="CheckCameAt">When the check of a blocked port last came in here.</param>
    private record struct CheckState(
        bool IsDue, bool IsSwept, int InARow, TimeSpan SuspectedAt, TimeSpan? CheckCameAt);

    private sealed class Block
    {
        public TimeSpan? Since { get; init; }

        public Port? OtherEnd { get; set; }

        public int SilentRounds { get; set; }
    }
}
