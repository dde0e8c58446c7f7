namespace Espalier.Control.Primitives;

/// <summary>Why a packet that the engine read was not acted on. Metrics spell these in snake case.</summary>
public enum DiscardCause
{
    /// <summary>It was cut short, or its headers make no sense.</summary>
    Malformed,
    Checksum,
}
