using Espalier.Control.Membership;
using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Sources;

namespace Espalier.Control.Monitoring;

/// <summary>Says when a channel goes off air, and when it is back. Its trees stay as they are meanwhile.</summary>
internal sealed class AirWatch(Timers timers, EventReporter events, StreamTable streams)
{
    private readonly Dictionary<Group, TimeSpan> offAirSince = [];

    /// <summary>Its packets are arriving, and are more than a viewer's reports.</summary>
    public static bool IsOnAir(MulticastStream stream) => Carries(stream) && !stream.Source.Cadence.IsSilent;

    /// <summary>The counters of a stream's first entry have been read.</summary>
    public void OnCounted(MulticastStream stream)
    {
        if (Carries(stream) && stream.Source.Cadence.SilentAt - timers.Now is { Ticks: > 0 } wait
            && wait < Cadence.ReadingInterval)
        {
            timers.After(wait, () => streams.RequestCounters(stream));
        }

        Review(stream);
    }

    /// <summary>A stream has started, or has been counted.</summary>
    public void Review(MulticastStream stream)
    {
        if (!Carries(stream) || stream.Channel!.IsService)
        {
            return;
        }

        if (IsOnAir(stream) && offAirSince.Remove(stream.Group, out var since))
        {
            var silence = (timers.Now - since).TotalSeconds;
            events.Report(stream.Event(EventKind.OnAir, $"{stream} is on air again, after {silence:0.#} s"));
        }
        else if (!Array.Exists(streams.Of(stream.Group), IsOnAir)
            && offAirSince.TryAdd(stream.Group, stream.Source.Cadence.HeardAt))
        {
            var detail = $"{stream} is off air: {stream.Sender} at {stream.Ingress} has fallen silent";
            events.Report(stream.Event(EventKind.OffAir, detail) with { Ago = timers.Now - offAirSince[stream.Group] });
        }
    }

    public void OnStreamsChanged(Group group)
    {
        if (streams.Of(group).Length == 0)
        {
            offAirSince.Remove(group);
        }
    }

    private static bool Carries(MulticastStream stream) =>
        stream is { IsClosed: false, IsAwaited: false, Channel: not null, Profile.Trickle: null };
}
