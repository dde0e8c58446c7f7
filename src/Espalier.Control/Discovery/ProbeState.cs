namespace Espalier.Control.Parts;

/// <summary>What discovery remembers of one port.</summary>
internal sealed class ProbeState
{
    /// <summary>The number of the last probe from this port that was accepted. None counts twice.</summary>
    public long LastAccepted { get; set; }

    /// <summary>The port whose probe last came in here.</summary>
    public Port? HeardFrom { get; set; }

    public TimeSpan HeardAt { get; set; }

    /// <summary>The rounds since a probe came in.</summary>
    public int SilentRounds { get; set; }
}
