using Grpc.Core;
using Grpc.Core.Interceptors;
using Microsoft.AspNetCore.Http;

namespace Espalier.Server;

/// <summary>Gives every failure of a call its status code.</summary>
internal sealed class Errors(Journal journal, ILogger logger) : Interceptor
{
    public static RpcException Of(StatusCode code, string message) => new(new Status(code, message));

    /// <summary>Wraps a page, so that it answers 503 while the engine cannot be asked.</summary>
    public static RequestDelegate Answering(RequestDelegate page) => async context =>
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

    public override async Task<TResponse> UnaryServerHandler<TRequest, TResponse>(
        TRequest request, ServerCallContext context, UnaryServerMethod<TRequest, TResponse> continuation)
    {
        try
        {
            return await continuation(request, context);
        }
        catch (StoreException failure)
        {
            journal.Warn(failure.Message);
            var code = failure.Fault switch
            {
                StoreFault.Full => StatusCode.ResourceExhausted,
                StoreFault.Unusable => StatusCode.DataLoss,
                _ => StatusCode.Unavailable,
            };
            throw Of(code, failure.Message);
        }
        catch (Exception failure) when (failure is not (RpcException or OperationCanceledException))
        {
            logger.CallFailed(context.Method, failure);
            throw Of(StatusCode.Internal, "The call failed inside the controller; its log has the cause.");
        }
    }
}
