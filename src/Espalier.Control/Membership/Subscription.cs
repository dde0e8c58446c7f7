using Espalier.Control.Topology;

namespace Espalier.Control.Membership;

/// <summary>What has happened to a subscription that bears on whether its records name every member.</summary>
[Flags]
internal enum MemberHistory : byte
{
    None = 0,

    /// <summary>A version 1 or 2 report came while the port's members were not all known.</summary>
    ReportedInDoubt = 1,

    /// <summary>It was inherited, or a host's record ran out while another's reports could suppress its own.</summary>
    UnlistedMember = 2,
    Version1Host = 4,
}

/// <summary>What one segment wants of one group, host by host. The group may be another VLAN's.</summary>
/// <param name="index">Its dense id.</param>
internal sealed class Subscription(int index, Segment segment, Group group)
{
    // One record is usual, and is kept in place. The array is null then.
    private SourceRecord onlyRecord;
    private SourceRecord[]? records = [];

    public int Index => index;

    /// <summary>It can be replaced by one of the same port and VLAN, before an ended subscription is removed.</summary>
    public Segment Segment { get; set; } = segment;

    public Port Port => Segment.Port;

    public Group Group => group;

    /// <summary>Where it is in its group's list.</summary>
    public int Place { get; set; }

    /// <summary>Empty once the subscription has ended.</summary>
    public ReadOnlySpan<SourceRecord> Records
    {
        get => records ?? new ReadOnlySpan<SourceRecord>(in onlyRecord);
        set => (onlyRecord, records) = value is [var only] ? (only, null) : (default(SourceRecord), value.ToArray());
    }

    /// <summary>A host of version 1 or 2 has reported it.</summary>
    public bool HasOlderMember =>
        Array.Exists([.. Records], each => each is { Kind: RecordKind.Reported, IsOlderVersion: true });

    public MemberHistory History { get; set; }

    /// <summary>Counts version 1 and 2 reports, and wraps around. It shows whether a query has been answered.</summary>
    public ushort OlderReports { get; set; }

    /// <summary>It is in <see cref="MembershipTracker.Changed"/>.</summary>
    public bool IsListed { get; set; }
}
