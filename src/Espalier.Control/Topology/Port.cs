using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Topology;

/// <summary>What is known to be behind a port.</summary>
internal enum PortRole
{
    Down,

    /// <summary>It has just come up, and carries nothing until discovery has classified it.</summary>
    Probing,

    Host,

    /// <summary>
    /// It leads to a switch. It keeps this role when the link falls silent, or the link's return would close a loop.
    /// </summary>
    InterSwitch,

    /// <summary>It would close a loop, and carries nothing but probes.</summary>
    Blocked,
}

/// <summary>Whether a port's switch has called it live, since it last got its carrier.</summary>
internal enum Liveness : byte
{
    /// <summary>Not yet. Some switches never do, so this counts against nothing but detours.</summary>
    Unknown,
    Live,
    Lost,
}

/// <summary>A port of a switch.</summary>
/// <param name="index">Its dense id, which is unique in the network.</param>
/// <param name="slot">A small number, unique on the switch, from which its meters' ids are made.</param>
/// <param name="access">The ledger's link from the switch to the port's hosts.</param>
internal sealed class Port(Switch owner, PortId id, int index, uint slot, LinkId access)
{
    public Switch Switch => owner;

    public PortId Id => id;

    public int Index => index;

    public uint Slot => slot;

    public LinkId Access => access;

    public PortDescription Description { get; set; }

    /// <summary>What the configuration calls it, such as <c>Room 312</c>.</summary>
    public string? Name { get; set; }

    /// <summary>The channels that it may get at once, if it has a limit of its own.</summary>
    public int? MaxChannels { get; set; }

    /// <summary>It is no real port. It stands for the switch itself, where channels are pinned to that.</summary>
    public bool IsAnchor => id.Value == 0;

    /// <summary>Its switch and number, such as <c>s1:3</c>.</summary>
    public string Address => $"{owner.Name}:{id}";

    /// <summary>The way that leaves by it, in words.</summary>
    public string Direction => $"from {this} to {(Link is { } link ? link.Opposite(this) : "its hosts")}";

    /// <summary>The members of its bond, if any. The first stands for them all, and the rest stay down.</summary>
    public ImmutableArray<Port> Bond { get; set; } = [];

    /// <summary>The port that stands for it: the first of its bond, or itself.</summary>
    public Port Head => Bond.IsEmpty ? this : Bond[0];

    /// <summary>The ports that its packets may really leave by.</summary>
    public ImmutableArray<Port> Members => Bond.IsEmpty ? [this] : Bond;

    /// <summary>It has a carrier, or it stands for a bond in which a member has one.</summary>
    public bool HasCarrier =>
        Bond.IsEmpty ? Description.IsUp : Bond[0] == this && Bond.Any(each => each.Description.IsUp);

    /// <summary>Its switch says that it works, as far as BFD, CFM or LACP can tell. Some never say so.</summary>
    public bool IsLive => Bond.IsEmpty ? IsLiveItself : Bond.Any(each => each.IsLiveItself);

    public Liveness Liveness { get; set; }

    /// <summary>The configuration says that it is no end of a link.</summary>
    public bool LeadsToHosts { get; set; }

    public MacAddress Mac => new(Description.Mac);

    public PortRole Role { get; set; }

    /// <summary>The hosts, subscriptions and senders that are on it. Whoever keeps those counts them here.</summary>
    public int Occupants { get; set; }

    /// <summary>A host has shown itself on it in any way.</summary>
    public bool HasHosts => Occupants > 0;

    /// <summary>What it carries while it leads to hosts.</summary>
    public PortVlans Vlans { get; set; } = PortVlans.All;

    /// <summary>Grows with each change of role, so that a timer can tell that it was set for an earlier one.</summary>
    public int Epoch { get; set; }

    public TimeSpan UpSince { get; set; }

    /// <summary>The link last found on this port, working or not.</summary>
    public InterSwitchLink? Link { get; set; }

    /// <summary>The ledger's link for what leaves by this port.</summary>
    public LinkId Outward => Role == PortRole.InterSwitch && Link is { } link ? link.Leaving(this) : access;

    public (Origin Capacity, Origin Delay, Origin Cost) Origins { get; set; }

    /// <summary>Neither its switch nor the configuration gives its speed.</summary>
    public bool HasGuessedCapacity => Origins.Capacity == Origin.Default;

    /// <summary>It leads to hosts, or to a switch by a link that works.</summary>
    public bool IsInUse => Role == PortRole.Host || Link is { IsUp: true };

    /// <summary>What a sidecar last said of its interface; null if none has found it.</summary>
    public PortReport? Report { get; set; }

    /// <summary>The packets that its queues have dropped; null without a sidecar.</summary>
    public QueueDrops? Drops => Bond.IsEmpty ? Report?.Drops
        : new(Bond.Sum(each => each.Report?.Drops.Reserved ?? 0), Bond.Sum(each => each.Report?.Drops.Shared ?? 0));

    public bool HasSidecar => Bond.IsEmpty ? Report is not null : Bond.Any(member => member.Report is not null);

    /// <summary><see cref="Fabric"/> keeps it in step with the reports.</summary>
    public Queueing Queueing { get; set; }

    /// <summary>How long others can make a reserved packet wait at it, if the configuration says.</summary>
    public TimeSpan? StatedWait { get; set; }

    /// <summary>No packet ever waits at it.</summary>
    public bool IsInstant => Queueing == Queueing.NotNeeded || owner.Datapath.Capabilities.IsEmulated;

    /// <summary>All that leaves by it waits in one queue, behind every burst.</summary>
    public bool HasOneQueue => Queueing == Queueing.None && !IsInstant && StatedWait is null;

    /// <summary>Why it can have no queues, and what to do about that; null if it can, or needs none.</summary>
    public string? QueueObstacle => Queueing != Queueing.None ? null
        : Members.Select(member => member.Report?.Obstacle).FirstOrDefault(obstacle => obstacle is not null)
            ?? "no sidecar has found its interface. Run `espalier sidecar` on the switch's machine";

    /// <summary>How much later than its link's delay netem may make a packet.</summary>
    public TimeSpan Jitter => Members.Max(member => member.Report?.Jitter) ?? TimeSpan.Zero;

    /// <summary>A sidecar says so, or it has ceased to be live and come back, and kept its carrier.</summary>
    public bool RunsBfd { get; set; }

    public long TransmittedBytes { get; set; }

    public long ReceivedBytes { get; set; }

    private bool IsLiveItself => Description is { IsUp: true, IsDormant: false };

    public void Send(ReadOnlySpan<byte> frame) => owner.Send([id.Value], frame);

    /// <summary>Sends a frame to the hosts of a VLAN, with the tag that the port gives it.</summary>
    public void Send(ReadOnlySpan<byte> frame, VlanId vlan) =>
        Send(EthernetFrame.Retagged(frame, Vlans.TagOf(vlan).Value));

    /// <summary>As <see cref="Send(ReadOnlySpan{byte}, VlanId)"/>, in one packet-out for each switch and tag.</summary>
    public static void SendToAll(IEnumerable<(Port Port, VlanId Vlan)> to, ReadOnlySpan<byte> frame)
    {
        var batches =
            from each in to
            group each.Port.Id.Value by (each.Port.Switch, Tag: each.Port.Vlans.TagOf(each.Vlan));
        foreach (var ports in batches)
        {
            ports.Key.Switch.Send([.. ports], EthernetFrame.Retagged(frame, ports.Key.Tag.Value));
        }
    }

    public override string ToString() => Name is null ? Address : $"{Name} ({Address})";
}
