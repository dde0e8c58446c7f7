using Espalier.Control.Views;
using Espalier.Core;
using Espalier.OpenFlow;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

/// <summary>Sorts each stream's frames into a port's queues, as the sidecar's filters would.</summary>
internal static class QueueChecks
{
    public static IEnumerable<string> Faults(Rig rig, LinkView link)
    {
        var port = rig[link.From].Ports[link.Port.Value];
        if (rig.Sidecar?.QueuesOf(port) is not { } plan)
        {
            yield break;
        }

        if (Overbooking(plan) is { } fault)
        {
            yield return fault;
        }

        var own = plan.Queues.Where(queue => queue.Kind == QueueKind.Reserved).ToList();
        if (own.Sum(queue => queue.Rate.BitsPerSecond) != link.Reserved.BitsPerSecond)
        {
            yield return $"has queues of {string.Join(", ", own.Select(queue => queue.Rate))} for {link.Reserved}";
        }

        foreach (var sent in rig.Streams.Where(each => each is { IsOn: true, Sender.Port.IsUp: true })
            .DistinctBy(each => (each.Sender.Port, each.Address, each.Group)))
        {
            var reserved = rig.TreeOf(sent)?.Reserved ?? Rate.Zero;
            foreach (var queue in sent.Walk().Sent.Where(each => each.Port == port)
                .Select(each => QueueOf(plan, each.Frame)))
            {
                if (reserved == Rate.Zero
                    ? queue.Kind != QueueKind.Unreserved
                    : queue.Rate < reserved || !own.Remove(queue))
                {
                    yield return $"puts {sent}, which holds {reserved}, in a queue of {queue.Rate} for {queue.Kind}";
                }
            }
        }
    }

    /// <summary>Null if the queues' rates add up to no more than the port carries.</summary>
    public static string? Overbooking(PortPlan plan) =>
        new Rate(plan.Queues.Sum(queue => queue.Rate.BitsPerSecond)) is var sum && sum > plan.Limit
            ? $"has queues of {sum} in all, and carries {plan.Limit}"
            : null;

    public static QueuePlan QueueOf(PortPlan plan, byte[] frame) => plan.Queues
        .SelectMany(queue => queue.Selectors, (queue, selector) => (Queue: queue, Selector: selector))
        .Where(each => Selects(each.Selector.Match, ModelSwitch.HeadersOf(frame)))
        .MinBy(each => each.Selector.Rank).Queue;

    private static bool Selects(Match match, Match frame)
    {
        static bool Agree(UInt128? wanted, UInt128? found, UInt128? mask = null) =>
            wanted is null || (found & (mask ?? UInt128.MaxValue)) == wanted;
        return Agree(match.EthDst, frame.EthDst, match.EthDstMask)
            && Agree(match.VlanId, frame.VlanId, match.VlanIdMask)
            && Agree(match.EthType, frame.EthType) && Agree(match.IpProto, frame.IpProto)
            && Agree(match.Ipv4Src, frame.Ipv4Src) && Agree(match.Ipv4Dst, frame.Ipv4Dst, match.Ipv4DstMask)
            && Agree(match.Ipv6Src, frame.Ipv6Src) && Agree(match.Ipv6Dst, frame.Ipv6Dst, match.Ipv6DstMask)
            && Agree(match.Icmpv6Type, frame.Icmpv6Type) && Agree(match.DestinationPort, frame.DestinationPort)
            && Agree(match.SourcePort, frame.SourcePort, match.SourcePortMask);
    }
}
