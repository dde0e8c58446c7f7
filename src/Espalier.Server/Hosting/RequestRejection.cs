using System.Net;
using Grpc.Core;
using Microsoft.AspNetCore.Http;

namespace Espalier.Server.Hosting;

/// <summary>An error response from middleware, written as gRPC or as JSON to match the request.</summary>
internal sealed record RequestRejection(HttpStatusCode Http, StatusCode Code, string Message)
{
    public async Task WriteAsync(HttpContext context)
    {
        if (context.Request.ContentType?.StartsWith("application/grpc", StringComparison.Ordinal) == true)
        {
            context.Response.ContentType = "application/grpc";
            context.Response.Headers.GrpcStatus = $"{(int)Code}";
            context.Response.Headers.GrpcMessage = Uri.EscapeDataString(Message);
        }
        else
        {
            context.Response.StatusCode = (int)Http;
            await context.Response.WriteAsJsonAsync(new { code = (int)Code, message = Message });
        }
    }
}
