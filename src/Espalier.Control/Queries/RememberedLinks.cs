using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Control.Views;
using Espalier.Core;

namespace Espalier.Control.Queries;

/// <summary>
/// The links that an earlier controller knew, and this one has not found. They are listed as down, so that a restart
/// does not hide a cut. Nothing is decided by them.
/// </summary>
internal sealed class RememberedLinks(Network network, Timers timers, Fabric fabric)
{
    /// <summary>By the switch's id and the port's number, at both ends.</summary>
    private readonly Dictionary<(ulong, uint), KnownLink> byEnd = [];
    private TimeSpan recalledAt;

    public void Recall(IEnumerable<KnownLink> links)
    {
        recalledAt = timers.Now;
        foreach (var link in links)
        {
            byEnd[KeyOf(link.A)] = byEnd[KeyOf(link.B)] = link;
        }
    }

    public void OnLinkChanged(InterSwitchLink found)
    {
        Forget(byEnd.GetValueOrDefault(KeyOf(EndAt(found.A))));
        Forget(byEnd.GetValueOrDefault(KeyOf(EndAt(found.B))));
    }

    /// <summary>Drops the links of a switch, or the one on a port such as <c>s1:2</c>.</summary>
    public void Forget(string subject)
    {
        bool IsAt(KnownEnd end) => SwitchName(end) == subject || $"{SwitchName(end)}:{end.Port}" == subject;
        byEnd.Values.Where(link => IsAt(link.A) || IsAt(link.B)).ToList().ForEach(Forget);
    }

    /// <summary>What the next controller is to be told.</summary>
    public IEnumerable<KnownLink> Known() => fabric.Links
        .Where(link => link.IsUp || timers.Now - link.FailedAt < FabricQueries.Retention)
        .Select(link => (Link: link, Figures: network.Topology[link.Id]))
        .Select(each => new KnownLink(
            EndAt(each.Link.A),
            EndAt(each.Link.B),
            each.Figures.Capacity.BitsPerSecond,
            each.Figures.Delay,
            each.Figures.Cost,
            each.Link.IsUp ? null : timers.Now - each.Link.FailedAt))
        .Concat(Unfound().Select(link => link with { DownFor = DownFor(link) }));

    /// <summary>Adds the switches at the far ends of the missing links, if they have not connected.</summary>
    public IEnumerable<SwitchView> AddTo(IEnumerable<SwitchView> present) => present.UnionBy(
        Missing().SelectMany(link => new[] { link.A, link.B })
            .Select(end => new SwitchView(new(end.SwitchId), end.Switch, Up: false, HasMeters: false, 0, 0)),
        one => one.Id);

    /// <summary>
    /// Adds the missing links. The ends of a silent one have been taken for host ports, and are left out.
    /// </summary>
    public IEnumerable<LinkView> AddTo(IEnumerable<LinkView> present)
    {
        var missing = Missing().SelectMany(link => new[] { View(link, link.A, link.B), View(link, link.B, link.A) })
            .ToDictionary(view => (view.From, view.Port));
        return present.Where(view => !missing.ContainsKey((view.From, view.Port))).Concat(missing.Values);
    }

    private static (ulong, uint) KeyOf(KnownEnd end) => (end.SwitchId, end.Port);

    private static KnownEnd EndAt(Port port) =>
        new(port.Switch.Datapath.Id.Value, port.Switch.Name, port.Id.Value, port.Description.Name, port.Mac.Value);

    private Port? PortAt(KnownEnd end) => fabric.Find(new(end.SwitchId))?.Ports.GetValueOrDefault(end.Port);

    private string SwitchName(KnownEnd end) => fabric.Find(new(end.SwitchId))?.Name ?? end.Switch;

    private TimeSpan DownFor(KnownLink link) => timers.Now - recalledAt + (link.DownFor ?? TimeSpan.Zero);

    /// <summary>Those that the network has not contradicted.</summary>
    private List<KnownLink> Unfound()
    {
        bool IsOtherwise(KnownEnd end) => PortAt(end) is { } port
            && (port.Mac.Value != end.Mac || port.HasHosts || port.LeadsToHosts || port.Role == PortRole.Blocked);
        byEnd.Values
            .Where(link => IsOtherwise(link.A) || IsOtherwise(link.B) || DownFor(link) >= FabricQueries.Retention)
            .ToList()
            .ForEach(Forget);
        return [.. byEnd.Values.Distinct()];
    }

    /// <summary>
    /// Those of which an end is there. One that worked is not missed while its ends are being probed.
    /// </summary>
    private IEnumerable<KnownLink> Missing() =>
        from link in Unfound()
        let ends = new[] { PortAt(link.A), PortAt(link.B) }.OfType<Port>().ToList()
        where ends.Exists(port => port.Switch.Datapath.IsPresent)
            && (link.DownFor is not null || !ends.Exists(port => port.Role == PortRole.Probing))
        select link;

    private void Forget(KnownLink? link)
    {
        if (link is not null)
        {
            byEnd.Remove(KeyOf(link.A));
            byEnd.Remove(KeyOf(link.B));
        }
    }

    private LinkView View(KnownLink link, KnownEnd from, KnownEnd to) =>
        new(SwitchName(from), new(from.Port), from.PortName, SwitchName(to), new(to.Port))
        {
            Up = false,
            Figures = new(new Rate(link.CapacityBps), link.Delay, link.Cost),
            Origins = default,
            Limit = new Rate(link.CapacityBps) * network.Ledger.Reservable,
            Reserved = Rate.Zero,
            TransmittedBytes = PortAt(from)?.TransmittedBytes ?? 0,
        };
}
