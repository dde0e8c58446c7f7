namespace Espalier.OpenFlow;

/// <summary>A connection had to be given up. The message says why, in words fit for a log.</summary>
public sealed class OpenFlowException(string message) : IOException(message);
