using Espalier.Sidecar.Machine;
using Espalier.Sidecar.Queues;

namespace Espalier.Sidecar;

/// <summary>Keeps one port of this machine to its plan, and says how it is. It does no I/O, and has no clock.</summary>
internal sealed class PortKeeper(Device device)
{
    /// <summary>The switches have stopped sending a stream long before this, when it leaves a link.</summary>
    private static readonly TimeSpan Linger = TimeSpan.FromSeconds(0.5);

    /// <summary>
    /// A stream that has no gap between its bursts moves into its queue after this long all the same. By then a backlog
    /// that a flood has left in the shared queue is gone, even beside streams that take most of the link.
    /// </summary>
    private static readonly TimeSpan LongestPostponement = TimeSpan.FromSeconds(5);

    private static readonly TimeSpan PauseAfterFailure = TimeSpan.FromSeconds(10);

    private readonly DropCounts drops = new();
    private Dictionary<Handle, TimeSpan> retiredAt = [];
    private (Shaper? Believed, Shaper? LastRead) shapers;
    private (string Cause, TimeSpan At)? failure;
    private TimeSpan? postponedAt;
    private bool isRetiring;
    private bool isQueued;
    private string? obstacle;

    public Device Device { get; set; } = device;

    /// <summary>It should be looked at again soon, and not only at the next audit.</summary>
    public bool IsUnsettled => postponedAt is not null || isRetiring || shapers.Believed != shapers.LastRead;

    /// <summary>Takes in what the interface has, and returns the commands that bring it to its plan.</summary>
    /// <param name="forbidden">Why this sidecar may not change the interface; null if it may.</param>
    public List<string> Review(PortPlan plan, QdiscTree found, string? forbidden, TimeSpan now)
    {
        isRetiring = false;

        // Mininet changes a link by deleting its qdisc and making another. What is read in between is not believed.
        var shaper = Shaper.Of(Device, found);
        shapers = (shapers.Believed is null || shaper == shapers.LastRead ? shaper : shapers.Believed, shaper);
        if (shaper != shapers.Believed)
        {
            return [];
        }

        drops.Read(found);
        failure = now - failure?.At < PauseAfterFailure ? failure : null;
        obstacle = shaper.Obstacle ?? forbidden ?? failure?.Cause;
        if (obstacle is not null || plan.Queues.Count == 0 || (shaper.Rate is null && plan.LimitBps == 0))
        {
            var newcomers = OwnIds.MinorOf(QueueKind.Newcomers);
            (isQueued, postponedAt) = (found.Filters.Exists(each => each.Target.Minor == newcomers), null);
            return [];
        }

        var change = new QueueChange(
            Device,
            found,
            shaper,
            plan,
            isOverdue: now - postponedAt >= LongestPostponement,
            hasLingered: id => now - retiredAt.GetValueOrDefault(id, now) >= Linger);
        retiredAt = change.Retired.ToDictionary(id => id, id => retiredAt.GetValueOrDefault(id, now));
        (isQueued, postponedAt) = (!change.UsesUsersClass, change.IsPostponed ? postponedAt ?? now : null);
        isRetiring = found.Filters.Exists(filter => retiredAt.ContainsKey(filter.Target));
        return change.Commands;
    }

    /// <summary>The commands, or the reading before them, have failed. They are tried again after a pause.</summary>
    public void Fail(string cause, TimeSpan now) => (failure, obstacle, postponedAt) = ((cause, now), cause, null);

    public PortReport Report(PortPlan plan, bool runsBfd)
    {
        var report = new PortReport
        {
            Datapath = plan.Datapath,
            Port = plan.Port,
            RateBps = shapers.Believed?.Rate?.BitsPerSecond ?? 0,
            Virtual = Device.IsVirtual && shapers.Believed is not null,
            RunsBfd = runsBfd,
            Queued = isQueued && obstacle is null,
            DroppedBytes = (ulong)drops.UnreservedBytes,
            ReservedDrops = drops.Reserved,
            SharedDrops = drops.Shared,
            Obstacle = obstacle ?? "",
        };
        if (shapers.Believed?.Impairment is { Delay.Ticks: > 0 } netem)
        {
            (report.DelayMs, report.JitterMs) = (netem.Delay.TotalMilliseconds, netem.Jitter.TotalMilliseconds);
        }

        return report;
    }
}
