using Espalier.Control.Lineup;
using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Membership;

/// <summary>
/// The segments of each host port. Those of the VLANs that the configuration names are open as long as the port is.
/// Any other opens when a station shows itself on it, and closes when it has long been unused.
/// </summary>
internal sealed class Segments(Timers timers, ActiveConfiguration settings, Fabric fabric, PortLimits limits)
{
    /// <summary>
    /// Each open segment is queried. So a longer list of VLANs counts as "all", and opens none by itself.
    /// </summary>
    private const int MostOpenedUnseen = 16;

    private static readonly TimeSpan IdleTime = TimeSpan.FromMinutes(10);
    private static readonly TimeSpan SweepPeriod = TimeSpan.FromMinutes(1);

    private readonly IdTable<List<Segment>?> byPort = new();

    private readonly Dictionary<(Switch, Lan), Segment> anchors = [];
    private readonly IdPool ids = new();
    private HashSet<VlanId> inLineUp = [];

    public event Action<Segment>? Opened;

    public event Action<Segment>? Closed;

    public IReadOnlyList<Segment> Of(Port port) => byPort[port.Index] ?? [];

    public IEnumerable<Segment> Of(Switch owner) => owner.Ports.Values.SelectMany(Of);

    /// <param name="isInUse">Whether a segment has members or routers.</param>
    public void StartSweeping(Func<Segment, bool> isInUse) => timers.Every(SweepPeriod, () =>
    {
        fabric.Ports.SelectMany(Of)
            .Where(each => timers.Now - each.HeardAt > IdleTime && !IsNamed(each.Port, each.Lan.Vlan) && !isInUse(each))
            .ToList()
            .ForEach(Close);
        return true;
    });

    public void ApplyConfiguration()
    {
        inLineUp =
        [
            .. settings.Current.Channels.Where(channel => channel.SentOn is not null)
                .Select(channel => new VlanId(channel.Vlan ?? 0)),
        ];
        var watching = settings.Current.Channels.Select(channel => channel.ViewerVlans).Distinct()
            .SelectMany(vlans => vlans?.Ids ?? []).Select(id => new VlanId(id)).ToHashSet();
        inLineUp.UnionWith(watching.Count <= MostOpenedUnseen ? watching : []);
        fabric.Ports.ToList().ForEach(OpenNamed);
    }

    /// <summary>A port has another role, or other VLANs. Whatever was known of its segments is gone.</summary>
    public void Reset(Port port)
    {
        Of(port).ToList().ForEach(Close);
        OpenNamed(port);
    }

    /// <summary>Gives a segment, and opens it if need be.</summary>
    /// <param name="isTrusted">It is for the operator or an earlier controller, and no limit applies.</param>
    /// <returns>Null if the port does not carry that VLAN, or has too many.</returns>
    public Segment? Open(Port port, Lan lan, bool isTrusted = false)
    {
        if (Find(port, lan) is { } segment)
        {
            segment.HeardAt = timers.Now;
            return segment;
        }

        if (port.Role != PortRole.Host || !port.Vlans.Carries(lan.Vlan))
        {
            return null;
        }

        if (!isTrusted && !HasRoomFor(port, lan.Vlan))
        {
            limits.Refuse(Limit.Vlans, port);
            return null;
        }

        var added = new Segment(ids.Take(), port, lan) { HeardAt = timers.Now };
        (byPort[port.Index] ??= []).Add(added);
        Opened?.Invoke(added);
        return added;
    }

    /// <summary>The segment of a switch's pins. It is never queried.</summary>
    public Segment AnchorOf(Switch owner, Lan lan) => anchors.GetValueOrDefault((owner, lan))
        ?? (anchors[(owner, lan)] = new Segment(ids.Take(), fabric.AnchorOf(owner), lan) { IsOpen = false });

    /// <summary>Gives the segment of a packet, whose station has the tag that it came with.</summary>
    public Segment? Open(in Station from, bool isV6, out DiscardCause cause)
    {
        var vlan = from.Port.Vlans.VlanOf(from.Vlan);
        cause = vlan is null ? DiscardCause.ForbiddenVlan : DiscardCause.VlanLimit;
        return vlan is null ? null : Open(from.Port, new Lan(vlan.Value, isV6));
    }

    /// <summary>A host has been seen on a VLAN. It may have joined groups before its port was ours.</summary>
    public void OnHostSeen(Port port, VlanId vlan)
    {
        if (Open(port, new Lan(vlan, IsV6: false)) is not null)
        {
            Open(port, new Lan(vlan, IsV6: true));
        }
    }

    private Segment? Find(Port port, Lan lan)
    {
        foreach (var segment in byPort[port.Index] ?? [])
        {
            if (segment.Lan == lan)
            {
                return segment;
            }
        }

        return null;
    }

    private bool IsNamed(Port port, VlanId vlan) =>
        vlan == default || inLineUp.Contains(vlan) || port.Vlans != PortVlans.All;

    private bool HasRoomFor(Port port, VlanId vlan) => IsNamed(port, vlan)
        || Of(port).Select(each => each.Lan.Vlan).Append(vlan).Distinct().Count(each => !IsNamed(port, each))
            <= settings.Current.Limits.VlansPerPort;

    private void OpenNamed(Port port)
    {
        List<VlanId> named = port.Vlans == PortVlans.All ? [default, .. inLineUp] : [.. port.Vlans.Named];
        foreach (var vlan in named.Count <= MostOpenedUnseen + 1 ? named : [default])
        {
            OnHostSeen(port, vlan);
        }
    }

    private void Close(Segment segment)
    {
        byPort[segment.Port.Index]!.Remove(segment);

        // Its last words, such as leaves to a router, still go out.
        Closed?.Invoke(segment);
        segment.IsOpen = false;
        ids.Return(segment.Index);
    }
}
