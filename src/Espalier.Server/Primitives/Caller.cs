using Grpc.Core;
using Microsoft.AspNetCore.Http.Features;

namespace Espalier.Server.Primitives;

/// <summary>Who is at the other end of a connection. It is looked up only if a request needs it.</summary>
/// <param name="User">The name of the machine's user whose connection it is; null if that is not known.</param>
internal sealed record Caller(Lazy<bool> IsTrustedUser, Lazy<string?> User)
{
    /// <summary>The metadata in which a client may say whom it acts for. Nothing checks that.</summary>
    public const string UserKey = "espalier-user";

    private const int MaxClaimLength = 64;

    /// <summary>For the history, such as <c>root at 127.0.0.1 (for ann@desk)</c>.</summary>
    public static string Of(ServerCallContext call)
    {
        var http = call.GetHttpContext();
        var user = http.Features.GetRequiredFeature<Caller>().User.Value ?? "a client";
        var address = http.Connection.RemoteIpAddress!;
        var claim = Uri.UnescapeDataString($"{http.Request.Headers[UserKey]}");
        return $"{user} at {(address.IsIPv4MappedToIPv6 ? address.MapToIPv4() : address)}"
            + (claim == "" ? "" : $" (for {Svg.Shortened(claim, MaxClaimLength)})");
    }
}
