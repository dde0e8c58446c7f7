using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Topology;

/// <summary>A link between two switches.</summary>
/// <param name="index">Its dense id.</param>
/// <param name="id">The direction from <paramref name="a"/> to <paramref name="b"/>.</param>
internal sealed class InterSwitchLink(Port a, Port b, int index, LinkId id)
{
    public Port A => a;

    public Port B => b;

    public int Index => index;

    public LinkId Id => id;

    public bool IsUp { get; set; }

    /// <summary>It passes probes that no bridge does, so it needs no others.</summary>
    public bool IsDirect { get; set; }

    public TimeSpan? FailedAt { get; set; }

    /// <summary>How long probes take from the controller, over this link, and back.</summary>
    public WindowedMinimum ProbeTime { get; } = new();

    public TimeSpan MeasuredDelay { get; set; }

    public FlapDamper Damper { get; } = new();

    public LinkId Leaving(Port end) => end == a ? id : id.Reverse;

    public Port Opposite(Port end) => end == a ? b : a;

    public EngineEvent Event(EventKind kind, string detail) =>
        new(kind, a.Switch.Name, detail) { Port = a.Id, Far = (b.Switch.Name, b.Id) };

    public override string ToString() => $"{a} to {b}";
}
