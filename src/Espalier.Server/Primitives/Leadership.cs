using Grpc.Core;

namespace Espalier.Server.Primitives;

/// <summary>Whether this controller is the leader or a standby.</summary>
/// <param name="Generation">The leader's OpenFlow generation id; null until an election has given one.</param>
/// <param name="Leader">On a standby, the leader's gRPC address.</param>
public sealed record Leadership(bool IsLeader, ulong? Generation, string? Leader)
{
    /// <summary>The metadata in which a standby names the leader.</summary>
    public const string LeaderKey = "espalier-leader";

    public static Leadership Standalone { get; } = new(IsLeader: true, null, null);

    public static Leadership Undecided { get; } = new(IsLeader: false, null, null);

    /// <summary>The generation that came just before this leader's.</summary>
    public ulong PreviousGeneration { get; init; }

    public string Description => IsLeader ? "This controller leads"
        : Leader is null ? "This controller stands by, and knows of no leader"
        : $"This controller stands by; the leader is {Leader}";

    /// <summary>What a standby answers to a call that only the leader can serve.</summary>
    public RpcException NotLeaderError() => new(
        new Status(StatusCode.Unavailable, $"{Description}."), new Metadata { { LeaderKey, Leader ?? "" } });
}
