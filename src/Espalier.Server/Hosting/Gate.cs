using System.Net;
using System.Security.Cryptography;
using System.Text;
using Google.Protobuf;
using Grpc.AspNetCore.Server;
using Grpc.Core;
using Microsoft.AspNetCore.Grpc.JsonTranscoding;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;

namespace Espalier.Server;

/// <summary>Stands before every request, over HTTP and gRPC alike, and turns away those that may not pass.</summary>
internal sealed class Gate(Security security, Doors doors, Tallies tallies)
{
    public const int MaxRequestBytes = 64 << 10;

    // gRPC enforces the size itself, and this is the only sign that it has.
    private const string TooLargeForGrpc = "Received message exceeds the maximum configured message size.";

    private readonly byte[]? token = security.Token is null ? null : Digest(security.Token);

    public async Task PassAsync(HttpContext context, RequestDelegate next)
    {
        context.Response.Headers.XContentTypeOptions = "nosniff";
        if ((Objection(context) ?? await BodyObjectionAsync(context)) is not var (http, code, message))
        {
            await next(context);
            if (context.Features.Get<IServerCallContextFeature>()?.ServerCallContext.Status.Detail == TooLargeForGrpc)
            {
                tallies.Count(Refusal.RequestSize);
            }
        }
        else if (context.Request.ContentType?.StartsWith("application/grpc", StringComparison.Ordinal) == true)
        {
            context.Response.ContentType = "application/grpc";
            context.Response.Headers.GrpcStatus = $"{(int)code}";
            context.Response.Headers.GrpcMessage = Uri.EscapeDataString(message);
        }
        else
        {
            context.Response.StatusCode = (int)http;
            await context.Response.WriteAsJsonAsync(new { code = (int)code, message });
        }
    }

    private static byte[] Digest(string text) => SHA256.HashData(Encoding.UTF8.GetBytes(text));

    // A browser cannot send a bearer token, so the map takes the token as the password of any user.
    private static string Offered(string authorization)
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

    private Verdict? Objection(HttpContext context)
    {
        var request = context.Request;
        var isHealth = request.Path.Value is "/healthz" or "/readyz" or "/grpc.health.v1.Health/Check";
        var isMetrics = request.Path.Value is "/metrics";
        if (isHealth)
        {
            return null;
        }

        var door = context.Features.GetRequiredFeature<IPEndPoint>();
        if (door.Equals(doors.Metrics))
        {
            return isMetrics ? null : new(
                HttpStatusCode.NotFound, StatusCode.NotFound, "This port has only /metrics, /healthz and /readyz.");
        }

        // Browsers name the origin on every request that is not a plain read, and our own page changes nothing.
        if (!HttpMethods.IsGet(request.Method) && request.Headers.Origin.Count > 0)
        {
            return Forbid("A web page may not change anything.");
        }

        if (token is not null)
        {
            return CryptographicOperations.FixedTimeEquals(token, Digest(Offered($"{request.Headers.Authorization}")))
                ? null
                : Challenge(context.Response);
        }

        // A page can point its own name at 127.0.0.1, and would then count as having our origin.
        var name = request.Host.Host;
        return IPAddress.IsLoopback(door.Address) && !isMetrics && HttpMethods.IsGet(request.Method)
            && name is not ("localhost" or "") && !IPAddress.TryParse(name, out _)
                ? Forbid("Without a token, the controller must be called by its address, or as localhost.")
                : null;
    }

    // Transcoding passes over unknown fields. A misspelled rate would then make a channel that is not reserved.
    private async Task<Verdict?> BodyObjectionAsync(HttpContext context)
    {
        if (context.GetEndpoint()?.Metadata.GetMetadata<GrpcJsonTranscodingMetadata>() is not { } call
            || call.HttpRule.Body == "")
        {
            return null;
        }

        try
        {
            context.Features.GetRequiredFeature<IHttpMaxRequestBodySizeFeature>().MaxRequestBodySize = MaxRequestBytes;
            context.Request.EnableBuffering(MaxRequestBytes + 1);
            using var reader = new StreamReader(context.Request.Body, leaveOpen: true);
            var whole = call.MethodDescriptor.InputType;
            var body = whole.FindFieldByName(call.HttpRule.Body)?.MessageType ?? whole;
            JsonParser.Default.Parse(await reader.ReadToEndAsync(context.RequestAborted), body);
            context.Request.Body.Position = 0;
            return null;
        }
        catch (BadHttpRequestException failure) when (failure.StatusCode == StatusCodes.Status413PayloadTooLarge)
        {
            tallies.Count(Refusal.RequestSize);
            return new(
                HttpStatusCode.RequestEntityTooLarge,
                StatusCode.ResourceExhausted,
                $"A request may have {MaxRequestBytes} bytes at most.");
        }
        catch (IOException failure)
        {
            return new(HttpStatusCode.BadRequest, StatusCode.InvalidArgument, $"The body is wrong. {failure.Message}");
        }
    }

    private Verdict Forbid(string message)
    {
        tallies.Count(Refusal.Origin);
        return new(HttpStatusCode.Forbidden, StatusCode.PermissionDenied, message);
    }

    private Verdict Challenge(HttpResponse response)
    {
        tallies.Count(Refusal.Token);
        response.Headers.WWWAuthenticate = "Basic realm=\"Espalier\"";
        return new(HttpStatusCode.Unauthorized, StatusCode.Unauthenticated, "The token is missing or wrong.");
    }

    private sealed record Verdict(HttpStatusCode Http, StatusCode Code, string Message);
}
