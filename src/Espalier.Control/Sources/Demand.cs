using Espalier.Control.Views;
using Espalier.Core;
using Espalier.Settings;

namespace Espalier.Control.Sources;

/// <summary>What a sender offers, as payload, and the rate and burst under which it would have lost nothing.</summary>
internal sealed class Demand
{
    private const double Margin = 1.05;

    private static readonly TimeSpan Remembered = TimeSpan.FromMinutes(1);

    /// <summary>Counters grow in lumps, so nothing shorter gives a rate.</summary>
    private static readonly TimeSpan Shortest = TimeSpan.FromSeconds(1.9);

    private static readonly TimeSpan LongestBurst = TimeSpan.FromSeconds(10);

    /// <summary>The totals at each of the last minute's readings that showed packets.</summary>
    private readonly Queue<Reading> readings = [];
    private Reading total;
    private TimeSpan keptAt;
    private double peakBytesPerSecond;
    private long largestLump;

    public double PacketsPerSecond => SpanOfMean > 0 ? (total.Packets - readings.Peek().Packets) / SpanOfMean : 0;

    /// <summary>Null until it has sent for two seconds.</summary>
    public DemandView? View
    {
        get
        {
            if (peakBytesPerSecond == 0 || SpanOfMean == 0)
            {
                return null;
            }

            var mean = new Rate((long)(8 * (total.Bytes - readings.Peek().Bytes) / SpanOfMean));
            var peak = Rate.Max(mean, new Rate((long)(8 * peakBytesPerSecond)));
            var rate = RoundedUp(peak * Margin);
            var burst = Math.Ceiling((4 * largestLump / rate.BytesPerSecond) + 1) / 4;
            return new DemandView(mean, peak, rate, TimeSpan.FromSeconds(
                Math.Clamp(burst, ChannelSetting.DefaultBurst.TotalSeconds, LongestBurst.TotalSeconds)));
        }
    }

    private double SpanOfMean => readings.Count > 0 ? (total.At - readings.Peek().At).TotalSeconds : 0;

    /// <summary>Takes in what the counters have grown by.</summary>
    public void Read(long payloadBytes, long packets, TimeSpan now)
    {
        if (packets == 0)
        {
            return;
        }

        // The first reading may cover any length of time.
        largestLump = readings.Count > 0 ? Math.Max(largestLump, payloadBytes) : 0;
        total = new Reading(now, total.Bytes + payloadBytes, total.Packets + packets);
        while (readings.TryPeek(out var oldest) && now - oldest.At > Remembered)
        {
            readings.Dequeue();
        }

        // The peak is the least rate at which it was never ahead by more than one lump.
        foreach (var (at, bytes, _) in readings)
        {
            var rate = (total.Bytes - bytes) / (now - at + Cadence.ReadingInterval).TotalSeconds;
            peakBytesPerSecond = now - at >= Shortest ? Math.Max(peakBytesPerSecond, rate) : peakBytesPerSecond;
        }

        if (readings.Count == 0 || now - keptAt >= Cadence.ReadingInterval / 2)
        {
            readings.Enqueue(total);
            keptAt = now;
        }
    }

    /// <summary>To two or three digits, which adds 5% at most.</summary>
    private static Rate RoundedUp(Rate rate)
    {
        var step = Math.Pow(10, Math.Max(Math.Floor(Math.Log10(rate.BitsPerSecond / 20.0)), 3));
        return new Rate((long)(Math.Max(Math.Ceiling(rate.BitsPerSecond / step), 1) * step));
    }

    private readonly record struct Reading(TimeSpan At, long Bytes, long Packets);
}
