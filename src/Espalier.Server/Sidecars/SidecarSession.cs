using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using System.Threading.Channels;
using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Protocol = Espalier.Sidecar.Protocol;

namespace Espalier.Server.Sidecars;

/// <summary>How far a sidecar is from its leader.</summary>
internal enum SidecarState
{
    Attached,

    /// <summary>It has just gone, and may be restarting. The queues that it made still serve.</summary>
    Away,
    Gone,
}

/// <summary>
/// One sidecar's time with one engine. The plans that it has yet to take are kept by port, so a slow one holds nobody
/// up and gets only the latest. The rest belongs to the engine's thread.
/// </summary>
/// <param name="isLocal">It runs in this process.</param>
internal sealed class SidecarSession(bool isLocal)
{
    private readonly ConcurrentDictionary<(SwitchId, PortId), PortPlan> unsent = [];
    private readonly Channel<bool> signal =
        Channel.CreateBounded<bool>(new BoundedChannelOptions(1) { FullMode = BoundedChannelFullMode.DropWrite });

    private ulong described;

    public bool IsLocal => isLocal;

    public SidecarState State { get; set; }

    /// <summary>The ports of its machine.</summary>
    public Dictionary<(SwitchId Switch, PortId Port), PortReport> Reports { get; } = [];

    /// <summary>How many of the plans that only describe a port it has answered.</summary>
    public ulong Answered { get; set; }

    public bool OwesAnswer => State == SidecarState.Attached && Answered < described;

    public void Send(PortPlan plan)
    {
        unsent[(plan.Switch, plan.Port)] = plan;
        Interlocked.Add(ref described, plan.Queues.IsEmpty ? 1u : 0);
        signal.Writer.TryWrite(true);
    }

    /// <summary>Ends <see cref="ReadPlansAsync"/>.</summary>
    public void Close() => signal.Writer.TryComplete();

    /// <summary>The plans as they come. The first message is sent at once, and may be empty.</summary>
    public async IAsyncEnumerable<Protocol.PortPlans> ReadPlansAsync([EnumeratorCancellation] CancellationToken stop)
    {
        do
        {
            signal.Reader.TryRead(out _);
            var batch = new Protocol.PortPlans { Described = Interlocked.Read(ref described) };
            foreach (var key in unsent.Keys)
            {
                batch.Ports.Add(unsent.TryRemove(key, out var plan) ? [plan.ToMessage()] : []);
            }

            yield return batch;
        }
        while (await signal.Reader.WaitToReadAsync(stop));
    }
}
