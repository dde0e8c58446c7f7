using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.Routing;
using Espalier.Settings;

namespace Espalier.Control.Planning.Unicast;

/// <summary>Why a reservation is not whole, in a code and in words, and what could be had instead.</summary>
internal sealed record Diagnosis(
    RefusalReason Refusal, string Detail, (Rate Rate, TimeSpan Delay)? Available = null);

/// <summary>
/// Explains a search that failed, and says what could be had instead. That is found by running the reservation's own
/// algorithm on a copy of the ledger, so asking for it succeeds unless the network changes first.
/// </summary>
internal sealed class RefusalDiagnosis(Network network, Placement placement)
{
    public Diagnosis Diagnose(Reservation reservation, Endpoints ends)
    {
        var (setting, from, to) = (reservation.Setting, ends.From, ends.To);
        if (network.Routes.Towards(to.Switch.Node, Metric.Cost).DistanceTo(from.Switch.Node) is null)
        {
            return new(RefusalReason.Unreachable, $"No working links lead from {from.Switch} to {to.Switch}.");
        }

        if (reservation.IsGranted)
        {
            var missing = setting.Rate * (reservation.Allocation?.Connection.Missing.Count / (double)Shares.Whole ?? 1);
            var within = setting.MaxDelay.Limit is null ? "" : $" within {setting.MaxDelay}";
            return new(RefusalReason.Bandwidth, $"No path has room for {missing} of its {setting.Rate}{within}.");
        }

        var copy = CopyOfNetwork();
        TimeSpan? Try(Rate rate) =>
            DelayAt(copy, placement.CallFor(setting with { Rate = rate, MaxDelay = default }, ends), setting, ends);
        var most = Try(setting.Rate) is null ? MostBelow(setting.Rate, rate => Try(rate) is not null) : setting.Rate;
        if (most == Rate.Zero || Try(most) is not { } delay)
        {
            return new(RefusalReason.Bandwidth, $"Nothing can be had.{Hint(setting, ends)}");
        }

        var offer = $"{most} can be had, with a guaranteed delay of {delay.InWords()}.";
        return most < setting.Rate
            ? new(RefusalReason.Bandwidth, $"At most {offer}{Hint(setting, ends)}", (most, delay))
            : new(RefusalReason.Delay, $"The bound of {setting.MaxDelay} cannot be met. {offer}", (most, delay));
    }

    /// <summary>The highest rate that works, cut to three figures.</summary>
    private static Rate MostBelow(Rate asked, Func<Rate, bool> works)
    {
        var (low, high) = (0L, asked.BitsPerSecond);
        while (high - low > Math.Max(low / 10_000, 100))
        {
            var middle = low + ((high - low) / 2);
            (low, high) = works(new Rate(middle)) ? (middle, high) : (low, middle);
        }

        var step = (long)Math.Pow(10, Math.Max($"{low}".Length - 3, 3));
        return new Rate(low - (low % step));
    }

    private Network CopyOfNetwork()
    {
        var topology = network.Topology;
        var copy = new Network(topology, seed: 0, network.Routes);
        foreach (var link in Enumerable.Range(0, topology.DirectionCount).Select(index => new LinkId(index)))
        {
            copy.Ledger.TryClaim(link, new Holder(topology[link].Capacity - network.Ledger.Free(link)));
        }

        return copy;
    }

    /// <summary>The worst path's delay, up to the next microsecond; null if the call cannot be placed.</summary>
    private TimeSpan? DelayAt(Network copy, Call call, ReservationSetting setting, Endpoints ends)
    {
        if (FullAccessLink(call, ends) is not null)
        {
            return null;
        }

        var connection = copy.Open(call, placement.AlgorithmOf(setting));
        connection.Place(Shares.All);
        copy.Settle();
        var worst = connection.Paths.Max(path => (double?)connection.DelayOf(path).TotalMicroseconds);
        connection.Release(Shares.All);
        copy.Settle();
        return worst is null ? null : TimeSpan.FromMicroseconds(Math.Ceiling(worst.Value));
    }

    private string? FullAccessLink(Call call, Endpoints ends) =>
        network.Ledger.Free(ends.From.Access.Reverse) < call.RateOf(Shares.All) ? $"from the source to {ends.From}"
        : network.Ledger.Free(ends.To.Access) < call.RateOf(Shares.All) ? $"from {ends.To} to the destination"
        : null;

    private string Hint(ReservationSetting setting, Endpoints ends)
    {
        var call = placement.CallFor(setting, ends);
        var plain = Array.Find([ends.From.Switch, ends.To.Switch], end => !end.HasMeters);
        return plain is not null ? $" {plain} has no meters."
            : FullAccessLink(call, ends) is { } link ? $" The link {link} is too full."
            : MaximumFlow.SharesFor(network, call) < Shares.Whole ? ""
            : " There is room on paths that the algorithm does not take: "
                + $"{Algorithms.DefaultUnicast.WiderSearch} may find them.";
    }
}
