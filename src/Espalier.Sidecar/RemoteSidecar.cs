using System.Threading.Channels;
using Grpc.Core;

namespace Espalier.Sidecar;

/// <summary>Runs a sidecar for a controller in another process.</summary>
public static class RemoteSidecar
{
    /// <summary>A controller takes requests of 64 kB at most.</summary>
    private const int ReportsInAMessage = 100;

    private static readonly TimeSpan Heartbeat = TimeSpan.FromSeconds(1);

    /// <param name="attached">Called once the controller has accepted the sidecar.</param>
    /// <exception cref="RpcException">The controller does not lead, or has gone.</exception>
    public static async Task ServeAsync(CallInvoker controller, CallOptions options, Action attached)
    {
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(options.CancellationToken);
        using var call = new Sidecars.SidecarsClient(controller).Attach(options.WithCancellationToken(ended.Token));
        var reports = Channel.CreateUnbounded<PortReports>();
        void Send(PortReports news) => reports.Writer.TryWrite(news);

        await using var heartbeat = new Timer(_ => Send(new PortReports()), null, TimeSpan.Zero, Heartbeat);
        var sending = SendAsync(reports.Reader, call.RequestStream, ended.Token);
        try
        {
            await new SidecarLoop().RunAsync(ReadAsync(call.ResponseStream, attached), Send, ended.Token);
        }
        finally
        {
            await ended.CancelAsync();
            await sending.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private static async IAsyncEnumerable<PortPlans> ReadAsync(IAsyncStreamReader<PortPlans> from, Action attached)
    {
        for (var isFirst = true; await from.MoveNext(); isFirst = false)
        {
            if (isFirst)
            {
                attached();
            }

            yield return from.Current;
        }
    }

    private static async Task SendAsync(
        ChannelReader<PortReports> reports, IClientStreamWriter<PortReports> to, CancellationToken ended)
    {
        await foreach (var news in reports.ReadAllAsync(ended))
        {
            foreach (var part in news.Ports.Chunk(ReportsInAMessage))
            {
                await to.WriteAsync(new PortReports { Ports = { part } }, ended);
            }

            foreach (var bridge in news.Bridges)
            {
                await to.WriteAsync(new PortReports { Bridges = { bridge } }, ended);
            }

            await to.WriteAsync(new PortReports { Notices = { news.Notices }, Described = news.Described }, ended);
        }
    }
}
