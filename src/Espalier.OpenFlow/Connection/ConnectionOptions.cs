namespace Espalier.OpenFlow;

/// <summary>The timeouts and limits of a <see cref="SwitchConnection"/>.</summary>
public sealed record ConnectionOptions
{
    /// <summary>How long a peer may take to send its hello and features reply.</summary>
    public TimeSpan HandshakeTimeout { get; init; } = TimeSpan.FromSeconds(10);

    /// <summary>The time between echo requests. A switch that leaves three in a row unanswered is dropped.</summary>
    public TimeSpan EchoInterval { get; init; } = TimeSpan.FromSeconds(3);

    /// <summary>How much may wait for a switch that is not reading, before it is dropped.</summary>
    public int MaxBacklogBytes { get; init; } = 16 << 20;

    public TimeProvider Time { get; init; } = TimeProvider.System;
}
