using Espalier.Control.Packets;
using Espalier.Core;

namespace Espalier.Control.Membership;

/// <summary>Why a port gets a group.</summary>
internal enum RecordKind : byte
{
    /// <summary>A host has reported it.</summary>
    Reported,

    /// <summary>The host has left, and the port is being queried for other members.</summary>
    Leaving,

    /// <summary>An operator joined on behalf of the port.</summary>
    Manual,

    /// <summary>The switch was delivering it when this controller took over, and the port is being queried.</summary>
    Inherited,

    /// <summary>A router has sent a PIM Join for it.</summary>
    Joined,

    /// <summary>A PIM router gets it unasked, so that it can register the sender or serve its viewers.</summary>
    Registering,
}

/// <summary>One host's membership for one source of a group, or for all sources but the excluded ones.</summary>
internal readonly struct SourceRecord(RecordKind kind, MacAddress mac, IpAddress host, TimeSpan expires)
{
    // There is a record for each viewer, so one field holds either the single source or the excluded ones.
    private readonly IpAddress[] sources = [];
    private readonly bool isForOneSource;

    public RecordKind Kind { get; init; } = kind;

    public MacAddress Mac => mac;

    public IpAddress Host => host;

    /// <summary><see cref="IpAddress.Any"/> for all.</summary>
    public IpAddress Source
    {
        get => isForOneSource ? sources[0] : IpAddress.Any;
        init => (isForOneSource, sources) = value == IpAddress.Any ? (false, []) : (true, new[] { value });
    }

    public IpAddress[] Excluded
    {
        get => isForOneSource ? [] : sources;
        init => (isForOneSource, sources) = (false, value);
    }

    public TimeSpan Expires { get; init; } = expires;

    /// <summary>A version 1 or 2 report made it, so it may stand for other hosts too.</summary>
    public bool IsOlderVersion { get; init; }

    /// <summary>A host reported it for a group in the source-specific range.</summary>
    public bool IsInSsmRange { get; init; }

    /// <summary>It covers, of all sources, only those that the line-up names.</summary>
    public bool IsMapped => IsInSsmRange && IsForAnySource;

    public bool IsForAnySource => !isForOneSource;

    public bool IsFromHost => Kind is RecordKind.Reported or RecordKind.Leaving;

    /// <summary>It is some station's, be that a host or a router.</summary>
    public bool HasStation => Kind is not (RecordKind.Manual or RecordKind.Inherited);

    public bool Covers(IpAddress sender) => sources.Contains(sender) == isForOneSource;

    /// <summary>Whether both ask for the same, for however long.</summary>
    public bool IsLike(in SourceRecord other) => Kind == other.Kind && Host == other.Host
        && isForOneSource == other.isForOneSource && sources.SequenceEqual(other.sources);
}
