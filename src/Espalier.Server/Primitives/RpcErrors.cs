using Grpc.Core;
using Microsoft.AspNetCore.Http;

namespace Espalier.Server.Primitives;

/// <summary>The errors that clients see.</summary>
internal static class RpcErrors
{
    public static RpcException Of(StatusCode code, string message) => new(new Status(code, message));

    /// <summary>Wraps an HTTP handler, so that an <see cref="RpcException"/> from it becomes status 503.</summary>
    public static RequestDelegate AsServiceUnavailable(RequestDelegate page) => async context =>
    {
        try
        {
            await page(context);
        }
        catch (RpcException failure) when (!context.Response.HasStarted)
        {
            context.Response.StatusCode = StatusCodes.Status503ServiceUnavailable;
            context.Response.ContentType = "text/plain; charset=utf-8";
            await context.Response.WriteAsync($"{failure.Status.Detail}\n");
        }
    };
}
