using System.Buffers.Binary;
using Espalier.Control.Primitives;
using Espalier.OpenFlow;

namespace Espalier.Control.Topology;

/// <summary>Times the control channels with echoes, and works out each link's delay from its probes' times.</summary>
internal sealed class LinkDelays(Timers timers, Fabric fabric)
{
    /// <summary>Delays that differ by less cannot be told from the controller's own jitter.</summary>
    private static readonly TimeSpan Resolution = TimeSpan.FromMilliseconds(0.5);

    private readonly IdTable<EchoState> switches = new();

    /// <summary>Whether a switch has answered an echo that was sent within that time.</summary>
    public bool HasAnswered(Switch end, TimeSpan within) =>
        end.Datapath.IsConnected && timers.Now - switches[end.Index].AnsweredUpTo < within;

    /// <summary>The longest of the recent round trips to a switch.</summary>
    public TimeSpan SlowestAnswerOf(Switch end) => RoundTripOf(end).Most;

    public void SendEcho(Switch to)
    {
        Span<byte> now = stackalloc byte[sizeof(long)];
        BinaryPrimitives.WriteInt64BigEndian(now, timers.Now.Ticks);
        to.Datapath.Buffer.Output.WriteEchoRequest(to.Datapath.Buffer.NextXid(), now);
    }

    public void OnEchoReply(Switch from, ReadOnlySpan<byte> data, TimeSpan receivedAt)
    {
        if (data.Length == sizeof(long) && BinaryPrimitives.ReadInt64BigEndian(data) is >= 0 and var sent)
        {
            RoundTripOf(from).Add(receivedAt - new TimeSpan(Math.Min(sent, receivedAt.Ticks)));
            switches[from.Index].AnsweredUpTo = new TimeSpan(sent);
        }
    }

    public void Measure(InterSwitchLink link, TimeSpan probeTime)
    {
        var (a, b) = (RoundTripOf(link.A.Switch), RoundTripOf(link.B.Switch));
        link.ProbeTime.Add(probeTime);
        var delay = link.ProbeTime.Value - ((a.Value + b.Value) / 2);
        delay = delay < Resolution ? TimeSpan.Zero : TimeSpan.FromMilliseconds(Math.Round(delay.TotalMilliseconds, 1));

        // Every change of a delay invalidates the routing tables, so small ones are ignored. So is a rise that the
        // queues of a busy controller or switch could explain, or a join storm would have every tree recomputed.
        var change = (delay - link.MeasuredDelay).Duration();
        var jitter = link.ProbeTime.Jitter + a.Jitter + b.Jitter;
        var isNoise = link.IsUp && delay > link.MeasuredDelay && (change < 2 * jitter || !link.ProbeTime.IsFull);
        if (change >= Resolution && change > link.MeasuredDelay / 10 && !isNoise)
        {
            link.MeasuredDelay = delay;
            fabric.Figures.Update(link.A);
        }
    }

    /// <summary>
    /// Counts no delay for a link until it has enough samples. A busy start makes the first ones too long.
    /// </summary>
    public void Doubt(InterSwitchLink link)
    {
        if (!link.ProbeTime.IsFull)
        {
            link.MeasuredDelay = TimeSpan.Zero;
            fabric.Figures.Update(link.A);
        }
    }

    private WindowedMinimum RoundTripOf(Switch end) => switches[end.Index].RoundTrip ??= new WindowedMinimum();

    /// <param name="RoundTrip">Of the control channel.</param>
    /// <param name="AnsweredUpTo">When the last answered echo was sent. Nothing older is still in a queue.</param>
    private record struct EchoState(WindowedMinimum? RoundTrip, TimeSpan AnsweredUpTo);
}
