using Espalier.Control.Views;
using Espalier.Server.Intents;
using Espalier.Server.Loop;
using Espalier.Server.Primitives;
using Espalier.Settings;
using Grpc.Core;

namespace Espalier.Server.Api;

/// <summary>Submits a reservation to the engine, waits for the result, and stores it only if fully placed.</summary>
internal sealed class ReservationHandler(EngineLoop loop, IntentRegistry intents, MonotonicClock clock)
{
    private static readonly TimeSpan PlacementTimeout = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(5);

    /// <summary>Must run inside <see cref="IntentRegistry.ChangeAsync"/>.</summary>
    public async Task<V1.Reservation> ReserveAsync(ReservationSetting requested, CancellationToken cancelled)
    {
        if (intents.Effective.Reservations.FirstOrDefault(one => one.Id == requested.Id) is { } existing)
        {
            return existing == requested
                ? (await WaitForResultAsync(requested.Id, cancelled)).ToMessage(intents.Current)
                : throw RpcErrors.Of(
                    StatusCode.AlreadyExists, $"A different reservation has the id {requested.Id.Quoted()}.");
        }

        ReservationView answer = null!;
        await intents.TryAsync(
            requested,
            async () => (answer = await WaitForResultAsync(requested.Id, cancelled)).State == ReservationState.Placed);
        if (answer.Refusal == RefusalReason.UnknownHost)
        {
            throw RpcErrors.Of(StatusCode.NotFound, answer.Detail);
        }

        if (answer.State == ReservationState.Placed)
        {
            return answer.ToMessage(intents.Current);
        }

        var refusal = (answer with { Paths = [] }).ToMessage(intents.Current);
        (refusal.State, refusal.Origin) = ("refused", "");
        return refusal;
    }

    private async Task<ReservationView> WaitForResultAsync(string id, CancellationToken cancelled)
    {
        var deadline = clock.Now + PlacementTimeout;
        while (clock.Now < deadline)
        {
            var view = await loop.QueryAsync(
                engine => engine.Inspect.Reservations().FirstOrDefault(one => one.Setting.Id == id));
            if (view is { State: not ReservationState.Searching })
            {
                return view;
            }

            await Task.Delay(PollInterval, clock.Provider, cancelled);
        }

        throw RpcErrors.Of(
            StatusCode.Unavailable, $"The switches did not confirm the reservation in {PlacementTimeout.InWords()}.");
    }
}
