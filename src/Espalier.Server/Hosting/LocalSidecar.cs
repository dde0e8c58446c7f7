using Espalier.Server.Loop;
using Espalier.Server.Telemetry;
using Espalier.Sidecar;

namespace Espalier.Server.Hosting;

/// <summary>Runs a sidecar for this machine's ports, while the controller leads and <c>sidecar</c> is on.</summary>
internal sealed class LocalSidecar(EngineLoop loop, ILogger logger)
{
    private static readonly TimeSpan LookAgain = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan PauseAfterFailure = TimeSpan.FromSeconds(30);

    public async Task RunAsync(CancellationToken stopping)
    {
        while (true)
        {
            try
            {
                await ServeAsync(stopping);
                await Task.Delay(LookAgain, stopping);
            }
            catch (Exception failure) when (!stopping.IsCancellationRequested)
            {
                logger.SidecarFailed(failure);
                await Task.Delay(PauseAfterFailure, stopping);
            }
        }
    }

    private async Task ServeAsync(CancellationToken stopping)
    {
        if (loop is not { Leadership.IsLeader: true, Configuration.Sidecar: true })
        {
            return;
        }

        var sidecar = new SidecarLoop();
        using (var link = loop.AttachSidecar(isLocal: true))
        {
            await sidecar.RunAsync(link.ReadPlansAsync(stopping), link.Report, stopping);
        }

        if (!loop.Configuration.Sidecar)
        {
            await sidecar.RemoveQueuesAsync(stopping);
        }
    }
}
