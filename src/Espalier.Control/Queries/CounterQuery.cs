using Espalier.Control.Dispatch;
using Espalier.Control.Planning.Admission;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Control.Views;
using Espalier.Core;

namespace Espalier.Control.Queries;

/// <summary>Collects the running totals that the layers keep.</summary>
internal sealed class CounterQuery(
    Network network,
    Fabric fabric,
    PortLimits limits,
    DiscardLog discards,
    SubscriptionStatus status,
    PacketInDispatcher packetIns,
    MessageDispatcher messages)
{
    public CountersView Read() => new()
    {
        Joins = Enum.GetValues<Reason>().ToImmutableDictionary(reason => reason, status.JoinsAnswered),
        AgentMessages = [.. network.MessageCounts.GroupBy(count => (count.Algorithm, count.Type)).Select(Sum)],
        LimitsHit = Enum.GetValues<Limit>().ToImmutableDictionary(limit => limit, limits.RefusalsAt),
        PacketIns = packetIns.Count,
        OpenFlowErrors = messages.Errors,
        Repairs = fabric.Switches.Sum(each => each.Tables.Repairs),
        BadProbes = discards.CountOf(DiscardCause.BadProbe),
        Discarded = Enum.GetValues<DiscardCause>().ToImmutableDictionary(cause => cause, discards.CountOf),
    };

    /// <summary>An algorithm whose options have been changed has had several sets of agents.</summary>
    private static MessageCount Sum(IEnumerable<MessageCount> counts) =>
        counts.Aggregate((a, b) => a with { Messages = a.Messages + b.Messages, Bytes = a.Bytes + b.Bytes });
}
