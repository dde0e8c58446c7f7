using Espalier.Control.Views;
using Espalier.Settings;
using Grpc.Core;

namespace Espalier.Server;

/// <summary>Puts a reservation to the engine, waits for its answer, and keeps it only if it was placed whole.</summary>
internal sealed class Reserving(EngineLoop loop, Orders orders)
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan AskInterval = TimeSpan.FromMilliseconds(5);

    /// <summary>Must run as one of the orders' changes.</summary>
    public async Task<V1.Reservation> ReserveAsync(ReservationSetting asked, CancellationToken gone)
    {
        if (orders.Whole.Reservations.FirstOrDefault(one => one.Id == asked.Id) is { } existing)
        {
            return existing == asked
                ? (await AnswerAsync(asked.Id, gone)).ToMessage(orders.Book)
                : throw Errors.Of(StatusCode.AlreadyExists, $"A different reservation has the id {asked.Id.Quoted()}.");
        }

        ReservationView answer = null!;
        await orders.TryAsync(
            asked, async () => (answer = await AnswerAsync(asked.Id, gone)).State == ReservationState.Placed);
        if (answer.Refusal == RefusalReason.UnknownHost)
        {
            throw Errors.Of(StatusCode.NotFound, answer.Detail);
        }

        if (answer.State == ReservationState.Placed)
        {
            return answer.ToMessage(orders.Book);
        }

        var refusal = (answer with { Paths = [] }).ToMessage(orders.Book);
        (refusal.State, refusal.Origin) = ("refused", "");
        return refusal;
    }

    private async Task<ReservationView> AnswerAsync(string id, CancellationToken gone)
    {
        for (var deadline = Clock.Now + Patience; Clock.Now < deadline; await Task.Delay(AskInterval, gone))
        {
            var view = await loop.AskAsync(
                engine => engine.Inspect.Reservations().FirstOrDefault(one => one.Setting.Id == id));
            if (view is { State: not ReservationState.Searching })
            {
                return view;
            }
        }

        throw Errors.Of(
            StatusCode.Unavailable, $"The switches did not confirm the reservation in {Patience.InWords()}.");
    }
}
