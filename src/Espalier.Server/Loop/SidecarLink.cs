using Espalier.Server.Sidecars;
using Protocol = Espalier.Sidecar.Protocol;

namespace Espalier.Server.Loop;

/// <summary>Attaches a sidecar to the engine until it is disposed of. It may be used from any thread.</summary>
internal sealed class SidecarLink : IDisposable
{
    /// <summary>A sidecar that is back this soon was only restarted, and no meter takes over meanwhile.</summary>
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(5);

    private readonly Inbox inbox;
    private readonly SidecarHub hub;
    private readonly SidecarSession session;

    public SidecarLink(Inbox inbox, SidecarHub hub, bool isLocal)
    {
        (this.inbox, this.hub, session) = (inbox, hub, new SidecarSession(isLocal));
        inbox.Post(() => hub.Attach(session));
    }

    /// <summary>It ends when this engine has no more use for the sidecar.</summary>
    public IAsyncEnumerable<Protocol.PortPlans> ReadPlansAsync(CancellationToken stop) => session.ReadPlansAsync(stop);

    public void Report(Protocol.PortReports reports)
    {
        if (reports.CalculateSize() > 0)
        {
            inbox.Post(() => hub.Receive(session, reports));
        }
    }

    public void Dispose()
    {
        inbox.Post(() => hub.SetState(session, SidecarState.Away));
        _ = GiveUpAsync();
    }

    private async Task GiveUpAsync()
    {
        await Task.Delay(Grace);
        inbox.Post(() => hub.SetState(session, SidecarState.Gone));
    }
}
