using Espalier.Core;

namespace Espalier.Control.Primitives;

/// <summary>What happened. The API spells these in snake case.</summary>
public enum EventKind
{
    SwitchUp,
    SwitchDown,
    LinkUp,
    LinkDown,
    HostMoved,
    SenderFound,
    SenderGone,
    ViewerAdmitted,
    ViewerWaiting,
    ViewerLeft,
    TreeMoved,
    ChannelChanged,
    Reservation,
    Recovery,
    Configuration,
    Role,

    /// <summary>Something that the operator should look at. A lasting cause is reported once.</summary>
    Warning,

    /// <summary>A port has become a router port, or ceased to be one.</summary>
    Router,

    /// <summary>A channel's senders have fallen silent.</summary>
    OffAir,
    OnAir,

    /// <summary>What leaves by a port does not all arrive.</summary>
    LinkLossy,
    LinkSound,

    /// <summary>A link or a switch is to carry nothing that has another way.</summary>
    Drained,
    Undrained,

    /// <summary>A link or a switch is gone for good, and no longer listed.</summary>
    Forgotten,

    /// <summary>A lossy link hurts a stream, now at these switches.</summary>
    Losing,
    NotLosing,

    /// <summary>A port towards hosts or a router has gone down, as when its cable is pulled.</summary>
    PortDown,
    PortUp,

    /// <summary>A link has failed under a stream. It is reported once the repair is over.</summary>
    Interrupted,

    /// <summary>Somebody has added, changed or removed an entry of the line-up.</summary>
    ChannelEdited,
}

/// <summary>
/// Something that the engine did or saw. It is cheap to make, and its text is formatted on demand.
/// </summary>
/// <param name="Switch">The name of the switch concerned, if there is one.</param>
public readonly record struct EngineEvent(EventKind Kind, string? Switch, string? Detail)
{
    public PortId? Port { get; init; }

    /// <summary>The name that the configuration gives the port, if any.</summary>
    public string? PortName { get; init; }

    public IpAddress? Group { get; init; }

    /// <summary>The VLAN of the viewer or sender; 0 for the untagged network.</summary>
    public ushort Vlan { get; init; }

    /// <summary>The name of the channel concerned.</summary>
    public string? Channel { get; init; }

    public Reason Reason { get; init; }

    /// <summary>The other end of the link concerned.</summary>
    public (string Switch, PortId Port)? Far { get; init; }

    /// <summary>The VLAN on which a viewer's group is sent; null in events that are not a viewer's.</summary>
    public ushort? GroupVlan { get; init; }

    /// <summary>The addresses of the first host among those that a viewer's port has for the group.</summary>
    public (IpAddress Ip, ulong Mac)? Host { get; init; }

    /// <summary>It is the first answer to a join.</summary>
    public bool IsJoin { get; init; }

    /// <summary>How long it had been so when it was noticed.</summary>
    public TimeSpan Ago { get; init; }

    /// <summary>How long it went on, if it is over already.</summary>
    public TimeSpan? Lasted { get; init; }

    /// <summary>The switches whose viewers of the group get it by the link concerned.</summary>
    public IReadOnlyList<string>? Behind { get; init; }

    /// <summary>A line for a log. It can hold names that users or switches chose.</summary>
    public string Text => Kind switch
    {
        EventKind.ViewerAdmitted => $"{Viewer} is watching {Subject}",
        EventKind.ViewerWaiting => $"{Viewer} waits for {Subject}: {Detail ?? Reason.InWords()}",
        EventKind.ViewerLeft => $"{Viewer} has left {Subject}",
        _ => Detail ?? Kind.ToString(),
    };

    private string Viewer => (PortName is null ? $"{Switch}:{Port}" : $"{PortName} ({Switch}:{Port})")
        + new VlanId(Vlan).Suffix;

    private string Subject => Channel is null || Channel == Group.ToString() ? $"{Group}" : $"{Channel} ({Group})";
}

/// <summary>Receives the engine's events. It is called on the engine's thread, and must not block.</summary>
public interface IEngineListener
{
    void OnEvent(in EngineEvent happening);

    /// <summary>The switches have confirmed a join, this long after its report came.</summary>
    void OnJoinConfirmed(TimeSpan duration);
}
