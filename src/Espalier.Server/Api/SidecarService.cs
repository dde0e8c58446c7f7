using Espalier.Server.Loop;
using Espalier.Server.Primitives;
using Espalier.Sidecar.Protocol;
using Grpc.Core;
using SidecarsBase = Espalier.Sidecar.Protocol.Sidecars.SidecarsBase;

namespace Espalier.Server.Api;

/// <summary>Serves the sidecars that run in processes of their own.</summary>
internal sealed class SidecarService(EngineLoop loop) : SidecarsBase
{
    /// <summary>A sidecar reports every second, so one that is silent for this long is frozen or cut off.</summary>
    private static readonly TimeSpan Silence = TimeSpan.FromSeconds(5);

    public override async Task Attach(
        IAsyncStreamReader<PortReports> requestStream,
        IServerStreamWriter<PortPlans> responseStream,
        ServerCallContext context)
    {
        if (loop.Leadership.IsLeader)
        {
            using var link = loop.AttachSidecar(isLocal: false);
            using var ended = CancellationTokenSource.CreateLinkedTokenSource(context.CancellationToken);
            Task[] directions =
                [SendAsync(link, responseStream, ended.Token), ReceiveAsync(link, requestStream, ended)];
            await Task.WhenAny(directions);
            await ended.CancelAsync();
            await Task.WhenAll(directions).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        throw loop.Leadership is { IsLeader: false } leadership
            ? leadership.NotLeaderError()
            : RpcErrors.Of(StatusCode.Unavailable, "The controller has ended this sidecar's session.");
    }

    private static async Task SendAsync(SidecarLink link, IServerStreamWriter<PortPlans> to, CancellationToken ended)
    {
        await foreach (var plans in link.ReadPlansAsync(ended))
        {
            await to.WriteAsync(plans, ended);
        }
    }

    private static async Task ReceiveAsync(
        SidecarLink link, IAsyncStreamReader<PortReports> from, CancellationTokenSource ended)
    {
        for (ended.CancelAfter(Silence); await from.MoveNext(ended.Token); ended.CancelAfter(Silence))
        {
            link.Report(from.Current);
        }
    }
}
