namespace Espalier.OpenFlow;

/// <summary>A connection had to be closed. The message says why, and is safe to log.</summary>
public sealed class OpenFlowException(string message) : IOException(message);
