using System.Net;
using Espalier.Server.Api;
using Espalier.Server.Telemetry;
using Google.Protobuf;
using Grpc.AspNetCore.Server;
using Grpc.Core;
using Microsoft.AspNetCore.Grpc.JsonTranscoding;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;

namespace Espalier.Server.Hosting;

/// <summary>Rejects a JSON request that is too large or has unknown fields, and counts oversized gRPC ones.</summary>
internal sealed class RequestBodyMiddleware(ServerMetrics serverMetrics)
{
    public const int MaxBytes = 64 << 10;

    // gRPC enforces the size itself, and this status text is the only sign that it has.
    private const string TooLargeForGrpc = "Received message exceeds the maximum configured message size.";

    public async Task InvokeAsync(HttpContext context, RequestDelegate next)
    {
        if (await CheckAsync(context) is { } rejection)
        {
            await rejection.WriteAsync(context);
            return;
        }

        await next(context);
        if (context.Features.Get<IServerCallContextFeature>()?.ServerCallContext.Status.Detail == TooLargeForGrpc)
        {
            serverMetrics.Count(RejectionCause.RequestSize);
        }
    }

    // Transcoding ignores unknown fields. A misspelled rate would then make a channel that is not reserved.
    private async Task<RequestRejection?> CheckAsync(HttpContext context)
    {
        if (context.GetEndpoint()?.Metadata.GetMetadata<GrpcJsonTranscodingMetadata>() is not { } call
            || call.HttpRule.Body == "")
        {
            return null;
        }

        var maxBytes =
            call.MethodDescriptor.Service == V1.Transfer.Descriptor ? TransferService.MaxRequestBytes : MaxBytes;
        try
        {
            context.Features.GetRequiredFeature<IHttpMaxRequestBodySizeFeature>().MaxRequestBodySize = maxBytes;
            context.Request.EnableBuffering(maxBytes + 1);
            using var reader = new StreamReader(context.Request.Body, leaveOpen: true);
            var whole = call.MethodDescriptor.InputType;
            var body = whole.FindFieldByName(call.HttpRule.Body)?.MessageType ?? whole;
            JsonParser.Default.Parse(await reader.ReadToEndAsync(context.RequestAborted), body);
            context.Request.Body.Position = 0;
            return null;
        }
        catch (BadHttpRequestException failure) when (failure.StatusCode == StatusCodes.Status413PayloadTooLarge)
        {
            serverMetrics.Count(RejectionCause.RequestSize);
            return new(
                HttpStatusCode.RequestEntityTooLarge,
                StatusCode.ResourceExhausted,
                $"A request may have {maxBytes} bytes at most.");
        }
        catch (IOException failure)
        {
            return new(HttpStatusCode.BadRequest, StatusCode.InvalidArgument, $"The body is wrong. {failure.Message}");
        }
    }
}
