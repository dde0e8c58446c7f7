using Espalier.Control.Planning.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Monitoring;

/// <summary>
/// Knows which ports lose what they send, on the wire or in a queue, and whom that hurts. It goes by the ports'
/// counters. Those of flows will not do, since each switch brings them up to date in its own time.
/// </summary>
internal sealed class LinkLosses(Ledger ledger, Timers timers, EventReporter events)
{
    /// <summary>
    /// Two ends' counters that are read within this time make one reading, and the next is at least this far.
    /// </summary>
    private static readonly TimeSpan Together = TimeSpan.FromSeconds(0.45);

    /// <summary>What a packet spends in the two switches.</summary>
    private static readonly TimeSpan InSwitches = TimeSpan.FromMilliseconds(2);

    private readonly IdTable<State?> ports = new();
    private readonly HashSet<Port> lossy = [];
    private readonly LossReports reports = new(timers, events);

    /// <summary>The ports that lose a share of what they send.</summary>
    public IReadOnlyCollection<Port> Lossy => lossy;

    public LossView Of(Port port) => ports[port.Index] is { } state
        ? new(state.Wire.Share, port.IsInUse ? Math.Max(state.Reserved.Share, state.Shared.Share) : 0)
        {
            LostOnWire = state.Wire.Lost,
            LostInQueues = state.Reserved.Lost + state.Shared.Lost,
        }
        : default;

    /// <summary>The share of one stream that a port loses.</summary>
    public LossView Of(Port port, MulticastStream stream) => lossy.Contains(port) && ports[port.Index] is { } state
        ? new(state.Wire.Share, (HasOwnQueue(port, stream) ? state.Reserved : state.Shared).Share)
        : default;

    /// <summary>The served viewers whose streams a port loses packets of.</summary>
    public IEnumerable<OutgoingInterface> HurtBy(Port port) =>
        from stream in StreamsOn(port)
        where Of(port, stream).Share > 0
        from node in port.Link is { } link ? stream.Subtree(link.Opposite(port).Switch.Node) : [port.Switch.Node]
        from oif in stream.InterfacesAt(node)
        where oif is { State: InterfaceState.Served, Port.IsAnchor: false }
            && (port.Link is not null || oif.Port == port)
        select oif;

    public ImmutableArray<HurtViewers> CountHurtBy(Port port) =>
    [
        .. HurtBy(port).CountBy(oif => oif.Stream.Channel!.Name)
            .Select(each => new HurtViewers(each.Key, each.Value))
            .OrderByDescending(each => each.Viewers),
    ];

    /// <summary>A port's counters have been read.</summary>
    public void OnCounted(Port port, in PortStatistics counted)
    {
        if (port.Link is null && !port.HasSidecar && ports[port.Index] is null)
        {
            return;
        }

        var state = ports[port.Index] ??= new State();
        (state.Counted, state.CountedAt) = (counted, timers.Now);
        if (!(timers.Now - state.QueuesReadAt < Together))
        {
            ReadQueues(port, state);
        }

        if (port.Link is not { IsUp: true, IsDirect: true } link)
        {
            // A bridge in between drops and adds frames as it sees fit.
            state.Wire.Restart();
        }
        else if (link.Opposite(port) is var far && ports[far.Index] is { } other
            && timers.Now - other.CountedAt is var skew && skew < Together
            && !(timers.Now - state.WireReadAt < Together))
        {
            state.WireReadAt = other.WireReadAt = timers.Now;
            ReadWire(state, other, port, link.MeasuredDelay + skew + InSwitches);
            ReadWire(other, state, far, link.MeasuredDelay + skew + InSwitches);
            Announce(far);
        }

        Announce(port);
    }

    private static bool HasOwnQueue(Port port, MulticastStream stream) =>
        port.Queueing == Queueing.Queued && stream.Feed.Rate > Rate.Zero;

    private static long Signed(ulong count) => (long)(count & long.MaxValue);

    /// <summary>
    /// A switch that counts nothing reads as 0. A tunnel may merge what it receives into fewer packets.
    /// </summary>
    private static void ReadWire(State from, State to, Port sender, TimeSpan lag)
    {
        var (sent, received) = (Signed(from.Counted.TransmittedPackets), Signed(to.Counted.ReceivedPackets));
        var isMerged = sender.Description.BitsPerSecond == 0
            && (double)to.Counted.ReceivedBytes / received > 1.001 * from.Counted.TransmittedBytes / sent;
        if (received > 0 && !isMerged)
        {
            from.Wire.Read(sent, received, lag);
        }
        else
        {
            from.Wire.Restart();
        }
    }

    private IEnumerable<MulticastStream> StreamsOn(Port port) => MulticastStream.On(ledger, port.Outward);

    private void ReadQueues(Port port, State state)
    {
        var sent = Math.Max(Signed(state.Counted.TransmittedPackets) - state.SentBefore, 0);
        (state.SentBefore, state.QueuesReadAt) = (Signed(state.Counted.TransmittedPackets), timers.Now);
        var (reserved, shared) = (state.Reserved.Count(port.Drops?.Reserved), state.Shared.Count(port.Drops?.Shared));
        if (reserved + shared > 0 || state.Reserved.IsDropping || state.Shared.IsDropping)
        {
            var streams = StreamsOn(port).ToLookup(stream => HasOwnQueue(port, stream));
            var inOwnQueues = (long)streams[true].Sum(stream => stream.Source.Demand.PacketsPerSecond);
            state.Reserved.Read(reserved, inOwnQueues > 0 ? inOwnQueues : sent + reserved);

            // TCP finds its rate by overflowing its queue, which is no fault until a channel is in that too.
            state.Shared.Read(streams[false].Any() ? shared : 0, sent + reserved + shared - inOwnQueues);
        }
    }

    private void Announce(Port port)
    {
        var loss = Of(port);
        if (loss.Share > 0 ? lossy.Add(port) : lossy.Remove(port))
        {
            reports.OnChanged(port, loss, [.. HurtBy(port)]);
        }
        else if (loss.Share > 0)
        {
            reports.OnStillLossy(port, loss, HurtBy(port));
        }
    }

    private sealed class State
    {
        public WireLoss Wire { get; } = new();

        /// <summary>The queues of reserved streams.</summary>
        public QueueLoss Reserved { get; } = new();

        /// <summary>The queue of unreserved traffic, or the port's only one.</summary>
        public QueueLoss Shared { get; } = new();

        public PortStatistics Counted { get; set; }

        public TimeSpan CountedAt { get; set; }

        public TimeSpan? WireReadAt { get; set; }

        public TimeSpan? QueuesReadAt { get; set; }

        public long SentBefore { get; set; }
    }
}
