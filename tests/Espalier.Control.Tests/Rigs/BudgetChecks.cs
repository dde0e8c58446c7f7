using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.OpenFlow;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>Reads from the switches' tables the most that can leave by each port, whatever is offered.</summary>
internal static class BudgetChecks
{
    private const ushort StreamPriority = 800;

    public static IEnumerable<string> Faults(Rig rig) =>
        from link in rig.Engine.Inspect.Links()
        where link.Up && rig[link.From].HasMeters

        // A capacity that is only a guess is to limit nothing while nothing is reserved.
        where link.Origins.Capacity != Origin.Default || link.Reserved > Rate.Zero
        from fault in link.Queueing >= Queueing.Queued
            ? QueueChecks.Faults(rig, link)
            : Faults(rig, rig[link.From], link)
        select $"{link.From}:{link.Port} {fault}";

    private static IEnumerable<string> Faults(Rig rig, ModelSwitch model, LinkView link)
    {
        var unreserved = model.Tables.Flows.Select(flow => flow.Entry)
            .Where(flow => model.Outputs(flow.Instructions).Contains(link.Port.Value) && !IsReserved(rig, flow))
            .ToList();
        var meters = unreserved.Where(flow => flow.Table > 0).Select(flow => flow.Instructions.Meter).Distinct()
            .Select(id => id is { } meter ? model.Tables.Meters[meter].Entry : (MeterEntry?)null)
            .ToList();
        if (meters.Contains(null) || (link.Reserved > Rate.Zero && unreserved.Exists(flow => flow.Table == 0)))
        {
            yield return "lets unreserved traffic out with no meter";
        }

        var (capacity, allowed) = (link.Figures.Capacity, new Rate(meters.Sum(meter => meter?.Rate * 1000L) ?? 0));

        // No meter can have a rate of zero, which matters only where `reservable: 100%` leaves nothing.
        // Where nothing is reserved, floods and unicast may each use the link.
        var isOver = link.Reserved > Rate.Zero
            ? link.Reserved + allowed > capacity
            : meters.Exists(meter => meter?.Rate * 1000L > capacity.BitsPerSecond * 0.97);
        if (isOver && meters.Exists(meter => meter?.Rate > 1))
        {
            yield return $"has {link.Reserved} reserved and {allowed} allowed, and carries {capacity}";
        }

        var wait = TimeSpan.FromSeconds(meters.Sum(meter => meter?.Burst * 1000.0 ?? 0) / capacity.BitsPerSecond);
        var bounded = rig.Streams.Where(sent => rig.Configuration.Channels.Any(
                channel => channel.Group.Contains(sent.Group) && channel.MaxDelay.Limit is not null))
            .Select(rig.TreeOf)
            .Where(tree => tree?.Reserved > Rate.Zero)
            .SelectMany(tree => tree!.Viewers)
            .Where(viewer => viewer.Reason == Reason.None)
            .ToList();
        if (bounded.Exists(viewer => (viewer.Switch, viewer.Port) == (link.From, link.Port)
            && viewer.Wait > TimeSpan.Zero && viewer.Wait + TimeSpan.FromMilliseconds(0.1) < wait))
        {
            yield return $"lets unreserved bursts queue for {wait.TotalMilliseconds} ms, which a bound leaves out";
        }
    }

    /// <summary>The first table sends nothing else out of a port than reservations and streams.</summary>
    private static bool IsReserved(Rig rig, FlowEntry flow) => flow.Table == 0 && (flow.Priority != StreamPriority
        || rig.Engine.Inspect.Trees(flow.Match.Destination()!.Value)
            .Any(tree => tree.Sender == flow.Match.Source() && tree.Reserved > Rate.Zero));
}
