using Grpc.Core;

namespace Espalier.Server;

/// <summary>Whether this controller leads or stands by.</summary>
/// <param name="Generation">The leader's OpenFlow generation id; null until an election has given one.</param>
/// <param name="Leader">On a standby, the leader's gRPC address.</param>
internal sealed record Standing(bool Leads, ulong? Generation, string? Leader)
{
    /// <summary>The metadata in which a standby names the leader.</summary>
    public const string LeaderKey = "espalier-leader";

    public static Standing Alone { get; } = new(Leads: true, null, null);

    public static Standing Undecided { get; } = new(Leads: false, null, null);

    /// <summary>The generation that came just before this leader's.</summary>
    public ulong Succeeds { get; init; }

    public string InWords => Leads ? "This controller leads"
        : Leader is null ? "This controller stands by, and knows of no leader"
        : $"This controller stands by; the leader is {Leader}";

    /// <summary>What a standby answers to a call that only the leader can serve.</summary>
    public RpcException Redirection() => new(
        new Status(StatusCode.Unavailable, $"{InWords}."), new Metadata { { LeaderKey, Leader ?? "" } });
}
