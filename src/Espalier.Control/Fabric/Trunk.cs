using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>A link between two switches.</summary>
/// <param name="link">The direction from <paramref name="a"/> to <paramref name="b"/>.</param>
internal sealed class Trunk(Port a, Port b, LinkId link)
{
    public Port A => a;

    public Port B => b;

    public LinkId Link => link;

    public bool IsUp { get; set; }

    public TimeSpan? FailedAt { get; set; }

    /// <summary>It is on the spanning tree that carries broadcasts.</summary>
    public bool Floods { get; set; }

    /// <summary>How long probes take from the controller, over this link, and back.</summary>
    public LeastOfRecent ProbeTime { get; } = new();

    public TimeSpan MeasuredDelay { get; set; }

    public FlapDamper Damper { get; } = new();

    public LinkId Leaving(Port end) => end == a ? link : link.Reverse;

    public Port Opposite(Port end) => end == a ? b : a;

    public override string ToString() => $"{a} to {b}";
}
