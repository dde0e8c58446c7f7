using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Core;

namespace Espalier.Control.Topology;

/// <summary>
/// Works out each port's capacity, delay, queueing and VLANs, from the configuration, the switch and its sidecar.
/// </summary>
internal sealed class PortFigures(Network network, EventReporter events)
{
    /// <summary>A sidecar has said something new of a port.</summary>
    public event Action<Port>? Reported;

    /// <summary>A port has gained or lost its queues, the means to get them, or BFD.</summary>
    public event Action<Port>? QueueingChanged;

    /// <summary>The VLANs of a host port have been configured anew.</summary>
    public event Action<Port>? VlansChanged;

    /// <summary>The capacity, delay or cost of a link or a host port is new. The earlier figures are given.</summary>
    public event Action<LinkId, LinkFigures>? Changed;

    public LinkSettings Settings { get; set; } = new([]);

    /// <param name="report">Null if no sidecar has the port any more.</param>
    public void OnReport(Port port, PortReport? report)
    {
        var (head, ranBfd) = (port.Head, port.Report?.RunsBfd == true);
        port.Report = report;
        if (ranBfd != (report?.RunsBfd == true))
        {
            SetRunsBfd(head, !ranBfd);
        }

        Update(head);
        Reported?.Invoke(port);
    }

    public void OnReport(Switch owner, IReadOnlyDictionary<string, BridgePortVlans> vlans)
    {
        owner.OwnVlans = vlans.ToDictionary(each => each.Key, each => PortVlans.Of(each.Value));
        owner.Ports.Values.ToList().ForEach(Update);
    }

    public void SetRunsBfd(Port port, bool runsBfd)
    {
        port.RunsBfd = runsBfd;
        QueueingChanged?.Invoke(port);
    }

    /// <summary>Works out the capacity, delay and cost of the link on a port again.</summary>
    public void Update(Port port)
    {
        var link = port.Role == PortRole.InterSwitch ? port.Link : null;
        var far = link?.Opposite(port);
        var (figures, origins) = Settings.Resolve(port, far, link?.MeasuredDelay ?? TimeSpan.Zero);
        var (outward, before) = (port.Outward, network.Topology[port.Outward]);
        var wasGuessed = port.HasGuessedCapacity;
        port.Origins = (far ?? port).Origins = origins;
        if (port.HasGuessedCapacity && (port.Role == PortRole.Host || far is not null))
        {
            var end = link?.A ?? port;
            events.WarnOnce(end.Switch.Name, $"{end} reports no speed, so it counts as {figures.Capacity} while "
                + $"anything is reserved on it. Set `links: [{{ at: '{end.Address}', capacity: RATE }}]`");
        }

        network.Ledger.Bar(outward, !port.Switch.HasMeters);
        network.Ledger.Bar(outward.Reverse, !(far ?? port).Switch.HasMeters);
        if (figures != before || wasGuessed != port.HasGuessedCapacity)
        {
            network.Topology.SetFigures(outward, figures);
            Changed?.Invoke(outward, before);
        }

        var wait = Settings.WaitOf(port, far);
        UpdateQueueing(port, wait);
        UpdateQueueing(far ?? port, wait);
        if (Settings.VlansOf(port) is var vlans && vlans != port.Vlans)
        {
            port.Vlans = vlans;
            if (port.Role == PortRole.Host)
            {
                VlansChanged?.Invoke(port);
            }
        }
    }

    private void UpdateQueueing(Port port, TimeSpan? wait)
    {
        var queueing = port.Members.Min(member => member.Report switch
        {
            { IsVirtual: true, Rate: null, IsQueued: false } when port.Origins.Capacity != Origin.Configured =>
                Queueing.NotNeeded,
            null or { Obstacle: not null } => Queueing.None,
            { IsQueued: true } => Queueing.Queued,
            _ => Queueing.Ready,
        });
        if ((queueing, wait) != (port.Queueing, port.StatedWait))
        {
            (port.Queueing, port.StatedWait) = (queueing, wait);
            QueueingChanged?.Invoke(port);
        }
    }
}
