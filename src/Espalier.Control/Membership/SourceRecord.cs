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
    // There is a record for each viewer. So one field holds either the single source or the excluded ones, and the
    // kind and the flags fill the word that the Ethernet address begins.
    private readonly IpAddress[] sources = [];
    private readonly uint macLow = (uint)mac.Value;
    private readonly ushort macHigh = (ushort)(mac.Value >> 32);
    private readonly Flags flags;

    [Flags]
    private enum Flags : byte
    {
        None = 0,
        OneSource = 1,
        OlderVersion = 2,
        SsmRange = 4,
    }

    public RecordKind Kind { get; init; } = kind;

    public MacAddress Mac => new(((ulong)macHigh << 32) | macLow);

    public IpAddress Host => host;

    /// <summary><see cref="IpAddress.Any"/> for all.</summary>
    public IpAddress Source
    {
        get => IsForAnySource ? IpAddress.Any : sources[0];
        init => (flags, sources) =
            (With(Flags.OneSource, value != IpAddress.Any), value == IpAddress.Any ? [] : new[] { value });
    }

    public IpAddress[] Excluded
    {
        get => IsForAnySource ? sources : [];
        init => (flags, sources) = (With(Flags.OneSource, false), value);
    }

    public TimeSpan Expires { get; init; } = expires;

    /// <summary>A version 1 or 2 report made it, so it may stand for other hosts too.</summary>
    public bool IsOlderVersion
    {
        get => (flags & Flags.OlderVersion) != 0;
        init => flags = With(Flags.OlderVersion, value);
    }

    /// <summary>A host reported it for a group in the source-specific range.</summary>
    public bool IsInSsmRange
    {
        get => (flags & Flags.SsmRange) != 0;
        init => flags = With(Flags.SsmRange, value);
    }

    /// <summary>It covers, of all sources, only those that the line-up names.</summary>
    public bool IsMapped => IsInSsmRange && IsForAnySource;

    public bool IsForAnySource => (flags & Flags.OneSource) == 0;

    public bool IsFromHost => Kind is RecordKind.Reported or RecordKind.Leaving;

    /// <summary>It is some station's, be that a host or a router.</summary>
    public bool HasStation => Kind is not (RecordKind.Manual or RecordKind.Inherited);

    public bool Covers(IpAddress sender) => sources.Contains(sender) != IsForAnySource;

    /// <summary>Whether both ask for the same, for however long.</summary>
    public bool IsLike(in SourceRecord other) => Kind == other.Kind && Host == other.Host
        && IsForAnySource == other.IsForAnySource && sources.SequenceEqual(other.sources);

    private Flags With(Flags flag, bool isSet) => isSet ? flags | flag : flags & ~flag;
}
