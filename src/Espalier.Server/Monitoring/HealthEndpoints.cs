using Espalier.Server.Loop;
using Espalier.Server.Primitives;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Diagnostics.HealthChecks;

namespace Espalier.Server.Monitoring;

/// <summary>
/// Answers <c>/healthz</c>, <c>/readyz</c> and gRPC's health service, each by a query on the engine's thread.
/// </summary>
internal sealed class HealthEndpoints(EngineLoop loop, TimeProvider time) : IHealthCheck
{
    private static readonly TimeSpan QueryTimeout = TimeSpan.FromSeconds(5);

    public Task LiveAsync(HttpContext context) => AnswerAsync(context, needsReady: false);

    public Task ReadyAsync(HttpContext context) => AnswerAsync(context, needsReady: true);

    public async Task<HealthCheckResult> CheckHealthAsync(
        HealthCheckContext context, CancellationToken cancellationToken = default) =>
        await FaultAsync(needsReady: true) is { } fault
            ? HealthCheckResult.Unhealthy(fault)
            : HealthCheckResult.Healthy();

    private async Task AnswerAsync(HttpContext context, bool needsReady)
    {
        if (await FaultAsync(needsReady) is { } fault)
        {
            throw RpcErrors.Of(Grpc.Core.StatusCode.Unavailable, fault);
        }

        await context.Response.WriteAsync("ok\n");
    }

    private async Task<string?> FaultAsync(bool needsReady)
    {
        try
        {
            var ready = await loop.QueryIfLeaderAsync<bool?>(engine => engine.IsReady).WaitAsync(QueryTimeout, time);
            return !needsReady || ready == true ? null
                : ready is null ? loop.Leadership.Description
                : "The switches are still being read back";
        }
        catch (TimeoutException)
        {
            return $"The engine has not answered for {QueryTimeout.InWords()}";
        }
    }
}
