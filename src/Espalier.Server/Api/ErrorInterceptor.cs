using Espalier.Server.Primitives;
using Espalier.Server.Store;
using Espalier.Server.Telemetry;
using Grpc.Core;
using Grpc.Core.Interceptors;

namespace Espalier.Server.Api;

/// <summary>Gives every failure of a call its status code.</summary>
internal sealed class ErrorInterceptor(Journal journal, ILogger logger) : Interceptor
{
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
            throw RpcErrors.Of(code, failure.Message);
        }
        catch (Exception failure) when (failure is not (RpcException or OperationCanceledException))
        {
            logger.CallFailed(context.Method, failure);
            throw RpcErrors.Of(StatusCode.Internal, "The call failed inside the controller; its log has the cause.");
        }
    }
}
