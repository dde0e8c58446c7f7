namespace Espalier.Control.Primitives;

/// <summary>Why a viewer has no picture. Metrics and the API spell these in snake case.</summary>
public enum Reason : byte
{
    /// <summary>Nothing stands in the way.</summary>
    None,

    /// <summary>Nobody is sending to the group, or not the source that was asked for.</summary>
    NoSender,
    NotInLineup,

    /// <summary>The line-up does not let this host watch.</summary>
    NotAllowed,

    /// <summary>Every path within the bound, or the host's own link, is full.</summary>
    Bandwidth,

    /// <summary>Even the fastest path is over the bound.</summary>
    Delay,
    Unreachable,

    /// <summary>A feasible path exists, but the algorithm did not find it.</summary>
    Missed,

    /// <summary>A channel of higher priority took the room.</summary>
    Displaced,

    /// <summary>A switch refused an entry, or has no meters.</summary>
    SwitchRejected,

    /// <summary>The controller is still reading back what the switches hold.</summary>
    Recovering,

    /// <summary>Its port has as many channels as it may.</summary>
    ChannelLimit,
}

/// <summary>One of the limits that apply to each port.</summary>
public enum Limit
{
    Groups,
    Sources,
    Reports,
    Senders,
    Hosts,
    Vlans,
}

/// <summary>How reasons are spelled.</summary>
public static class Reasons
{
    public static string Code(this Reason reason) =>
        System.Text.Json.JsonNamingPolicy.SnakeCaseLower.ConvertName(reason.ToString());

    public static string InWords(this Reason reason) => reason switch
    {
        Reason.NoSender => "no sender yet",
        Reason.NotInLineup => "not in the line-up",
        Reason.NotAllowed => "the line-up does not let this host watch",
        Reason.Bandwidth => "not enough bandwidth",
        Reason.Delay => "no path meets the delay bound",
        Reason.Unreachable => "no path from the sender",
        Reason.Missed => "a path exists, but the algorithm missed it",
        Reason.Displaced => "displaced by a channel of higher priority",
        Reason.SwitchRejected => "a switch cannot hold or police it",
        Reason.Recovering => "the controller is still reading the switches back",
        Reason.ChannelLimit => "its port has as many channels as it may",
        _ => "served",
    };
}
