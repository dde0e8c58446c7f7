using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>Gives waiting deliveries another turn when something has changed that could let them in.</summary>
internal sealed class WaitingRoom(
    Context context, Deliveries deliveries, Obstacles obstacles, Displacement displacement, Lingering lingering)
{
    /// <summary>Rounds are spaced by how many wait, so that looking at them takes a small share of the time.</summary>
    private static readonly TimeSpan SpacingForEach = TimeSpan.FromMicroseconds(20);
    private static readonly TimeSpan LeastSpacing = TimeSpan.FromMilliseconds(5);

    private static readonly TimeSpan PauseAfterRejection = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan PauseForEachMiss = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan LongestPause = TimeSpan.FromSeconds(10);

    private TimeSpan nextRound;
    private bool isStirred;

    /// <summary>
    /// Has a delivery wait. Where no change will tell that the obstacle is gone, a timer tries again.
    /// </summary>
    public void Seat(Delivery delivery, Reason reason)
    {
        deliveries.Wait(delivery, reason);
        if (reason is Reason.Missed or Reason.SwitchRejected)
        {
            var pause = reason == Reason.Missed ? PauseForEachMiss * delivery.Misses : PauseAfterRejection;
            pause = pause < LongestPause ? pause : LongestPause;
            var due = delivery.RetryAt = context.Now + pause;
            context.After(pause, () =>
            {
                if (delivery.State == DeliveryState.Waiting && delivery.RetryAt == due)
                {
                    deliveries.Enqueue(delivery, alone: true);
                }
            });
        }
    }

    /// <summary>Bandwidth has come free, or the network or the line-up has changed.</summary>
    public void Stir()
    {
        if (!isStirred && deliveries.Waiting.Count > 0)
        {
            isStirred = true;
            context.After(nextRound - context.Now, RunRound);
        }
    }

    /// <summary>
    /// A try that outlasts a step frees bandwidth when it fails, which must not bring the next try at once.
    /// </summary>
    private bool AwaitsTimer(Delivery delivery) => delivery.RetryAt > context.Now
        && (delivery.Reason == Reason.SwitchRejected
            || (delivery.Reason == Reason.Missed && context.Configuration.Pace == Pace.Real));

    private void RunRound()
    {
        context.RunAgents();
        (isStirred, nextRound) = (false, context.Now + LeastSpacing + (SpacingForEach * deliveries.Waiting.Count));
        var due = deliveries.Waiting.Where(each => !AwaitsTimer(each));
        foreach (var waiting in due.ToLookup(delivery => delivery.Stream))
        {
            var oracle = new Oracle(waiting.Key.Tree);
            var mayMakeRoom = lingering.KeepsAny || displacement.MayHelp(waiting.Key);
            foreach (var delivery in waiting)
            {
                var reason = obstacles.To(delivery, oracle);
                if (reason == Reason.None || (reason == Reason.Bandwidth && mayMakeRoom))
                {
                    deliveries.Enqueue(delivery, alone: true);
                }
                else if (reason != delivery.Reason)
                {
                    Seat(delivery, reason);
                }
            }
        }
    }
}
