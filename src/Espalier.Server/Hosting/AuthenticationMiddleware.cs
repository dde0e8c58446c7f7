using System.Net;
using System.Security.Cryptography;
using System.Text;
using Espalier.Server.Primitives;
using Espalier.Server.Telemetry;
using Grpc.Core;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;

namespace Espalier.Server.Hosting;

/// <summary>Checks the token or user, origin and port of every HTTP and gRPC request.</summary>
/// <param name="metricsPort">The port that serves only metrics and health, and needs no token.</param>
internal sealed class AuthenticationMiddleware(
    SecuritySettings security, IPEndPoint? metricsPort, ServerMetrics serverMetrics)
{
    private readonly byte[]? token = security.Token is { } secret ? Digest(secret) : null;
    private readonly byte[]? readToken = security.ReadOnlyToken is { } secret ? Digest(secret) : null;

    public Task InvokeAsync(HttpContext context, RequestDelegate next)
    {
        context.Response.Headers.XContentTypeOptions = "nosniff";
        return Check(context) is { } rejection ? rejection.WriteAsync(context) : next(context);
    }

    private static byte[] Digest(string text) => SHA256.HashData(Encoding.UTF8.GetBytes(text));

    // A browser cannot send a bearer token, so the map takes the token as the password of any user.
    private static string TokenIn(string authorization)
    {
        var decoded = new byte[authorization.Length];
        return authorization.Split(' ', 2, StringSplitOptions.TrimEntries) switch
        {
            [var scheme, var bearer] when Names.Fold(scheme) == "bearer" => bearer,
            [var scheme, var basic] when Names.Fold(scheme) == "basic"
                && Convert.TryFromBase64String(basic, decoded, out var length) =>
                Encoding.UTF8.GetString(decoded, 0, length).Split(':', 2)[^1],
            _ => "",
        };
    }

    private RequestRejection? Check(HttpContext context)
    {
        var request = context.Request;
        var isHealth = request.Path.Value is "/healthz" or "/readyz" or "/grpc.health.v1.Health/Check";
        var isMetrics = request.Path.Value is "/metrics";
        if (isHealth)
        {
            return null;
        }

        var local = context.Features.GetRequiredFeature<IPEndPoint>();
        if (local.Equals(metricsPort))
        {
            return isMetrics ? null : new(
                HttpStatusCode.NotFound, StatusCode.NotFound, "This port has only /metrics, /healthz and /readyz.");
        }

        // Browsers send Origin with every request other than a GET, and our own page changes nothing.
        if (!HttpMethods.IsGet(request.Method) && request.Headers.Origin.Count > 0)
        {
            return Forbid("A web page may not change anything.");
        }

        if (token is not null)
        {
            var shown = Digest(TokenIn($"{request.Headers.Authorization}"));
            return CryptographicOperations.FixedTimeEquals(token, shown) ? null
                : !CryptographicOperations.FixedTimeEquals(readToken, shown) ? Challenge(context.Response)
                : ReadOnlyRequests.Include(request) ? null
                : Forbid("This token can only read.", RejectionCause.ReadToken);
        }

        if (!isMetrics && !context.Features.GetRequiredFeature<Caller>().IsTrustedUser.Value)
        {
            return Forbid(
                "Only root and the user who started the controller may use it. Use sudo, or give it --token-file.",
                RejectionCause.User);
        }

        // DNS rebinding: a page can point its own name at 127.0.0.1, and would then count as having our origin.
        var name = request.Host.Host;
        return IPAddress.IsLoopback(local.Address) && !isMetrics && HttpMethods.IsGet(request.Method)
            && name is not ("localhost" or "") && !IPAddress.TryParse(name, out _)
                ? Forbid("Without a token, the controller must be called by its address, or as localhost.")
                : null;
    }

    private RequestRejection Forbid(string message, RejectionCause cause = RejectionCause.Origin)
    {
        serverMetrics.Count(cause);
        return new(HttpStatusCode.Forbidden, StatusCode.PermissionDenied, message);
    }

    private RequestRejection Challenge(HttpResponse response)
    {
        serverMetrics.Count(RejectionCause.Token);
        response.Headers.WWWAuthenticate = "Basic realm=\"Espalier\"";
        return new(HttpStatusCode.Unauthorized, StatusCode.Unauthenticated, "The token is missing or wrong.");
    }
}
