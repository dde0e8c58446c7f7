using Espalier.Core;

namespace Espalier.Routing;

/// <summary>One switch's part in <see cref="Dra"/>.</summary>
internal sealed class DraAgent(Node node, Dra options) : SetupAgent(node, options.Lifetime)
{
    protected override Setup Begin(Call call, Shares shares) => new(call, shares);

    protected override void Advance(CallRecord record)
    {
        if (record.Rounds > 0 || NextLink(record.Request) is not { } link || !TryForward(record, link, record.Request))
        {
            Fail(record);
        }
    }

    /// <summary>
    /// Once the least-cost route meets the bound, the rest of it does too, so the request carries no state for this
    /// choice.
    /// </summary>
    private Link? NextLink(Setup request)
    {
        var call = request.Call;
        return Node.RouteTo(call.Destination, Metric.Cost) is (var next, var rest)
            && call.Bound.Allows(
                call.Guarantee(request.Shares.Count, request.Hops + rest.Hops, request.Used + rest.Delay))
            ? next
            : Node.RouteTo(call.Destination, Metric.Delay)?.Next;
    }
}
