namespace Espalier.Control.Primitives;

/// <summary>Why a packet that the engine read was not acted on. Metrics spell these in snake case.</summary>
public enum DiscardCause
{
    /// <summary>It was cut short, or its headers make no sense.</summary>
    Malformed,
    Checksum,

    /// <summary>An IGMP message that is no report, leave or query.</summary>
    UnknownType,

    /// <summary>A group record of an unknown type, or for an address that is no group.</summary>
    InvalidRecord,

    /// <summary>A join for any source in the source-specific range, where the line-up names none.</summary>
    ForbiddenMode,
    ReportLimit,
    GroupLimit,
    SourceLimit,
    HostLimit,

    /// <summary>Its port is unknown or down, or leads to a switch.</summary>
    NotAHostPort,

    /// <summary>A probe that was forged, replayed or too old.</summary>
    BadProbe,

    /// <summary>A report for a link-local group, which every host gets anyway.</summary>
    LinkLocalGroup,

    /// <summary>A leave of what the host is not known to have joined. Hosts repeat their leaves.</summary>
    NotAMember,

    /// <summary>A query that does not win the election, or takes no part in it.</summary>
    IgnoredQuery,

    /// <summary>A probe that was on its way while one of its ports went down or came up.</summary>
    OutdatedProbe,

    /// <summary>Other equipment's LLDP, another Espalier network's probes included.</summary>
    ForeignLldp,

    /// <summary>A PIM message or a router's advertisement, from a port that may not lead to a router.</summary>
    NotARouterPort,

    /// <summary>A PIM message that concerns only the routers, which get it from the switches.</summary>
    OtherPim,

    /// <summary>Its tag is not one that its port takes.</summary>
    ForbiddenVlan,
    VlanLimit,
}

/// <summary>What the causes of discards mean.</summary>
public static class DiscardCauses
{
    /// <summary>Whether a sound network has such packets too.</summary>
    public static bool IsRoutine(this DiscardCause cause) => cause is DiscardCause.LinkLocalGroup
        or DiscardCause.NotAMember or DiscardCause.IgnoredQuery or DiscardCause.OutdatedProbe
        or DiscardCause.ForeignLldp or DiscardCause.OtherPim;

    public static string Code(this DiscardCause cause) =>
        System.Text.Json.JsonNamingPolicy.SnakeCaseLower.ConvertName(cause.ToString());

    public static string InWords(this DiscardCause cause) => cause switch
    {
        DiscardCause.Checksum => "its checksum was wrong",
        DiscardCause.UnknownType => "it was IGMP, but no report, leave or query",
        DiscardCause.InvalidRecord => "it had a record of an unknown type, or for no multicast group",
        DiscardCause.ForbiddenMode => "it asked for any source in a source-specific range, and the line-up names none",
        DiscardCause.ReportLimit => "the port sent too many reports; see limits.reports_per_second",
        DiscardCause.GroupLimit => "the port was at limits.groups_per_port",
        DiscardCause.SourceLimit => "it went over limits.sources_per_group",
        DiscardCause.HostLimit => "the port was at limits.hosts_per_port",
        DiscardCause.NotAHostPort => "the port was down, or leads to a switch",
        DiscardCause.BadProbe => "it was a forged or replayed discovery probe",
        DiscardCause.LinkLocalGroup => "link-local groups reach every host without a report",
        DiscardCause.NotAMember => "it left what the host was not known to have joined",
        DiscardCause.IgnoredQuery => "it was a query that wins no election",
        DiscardCause.OutdatedProbe => "it was a discovery probe from before the port came up",
        DiscardCause.ForeignLldp => "it was other equipment's LLDP",
        DiscardCause.NotARouterPort => "it was a router's message, and its port is not under `routers`",
        DiscardCause.OtherPim => "it was PIM that concerns only the routers",
        DiscardCause.ForbiddenVlan => "its port does not take that VLAN tag; see `vlan` and `vlans` under `links`",
        DiscardCause.VlanLimit => "the port was at limits.vlans_per_port",
        _ => "it was cut short or malformed",
    };
}
