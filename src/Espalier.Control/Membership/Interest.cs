using Espalier.Core;

namespace Espalier.Control.Parts;

/// <summary>On whose word a port gets a group.</summary>
internal enum InterestKind : byte
{
    /// <summary>A host has reported it.</summary>
    Reported,

    /// <summary>The host has given it up, and others on the port are being asked.</summary>
    Leaving,

    /// <summary>An operator joined on behalf of the port.</summary>
    Manual,

    /// <summary>The switch was delivering it when we came, and the hosts are being asked.</summary>
    Inherited,
}

/// <summary>One host's wish for one source of a group, or for all but the excluded ones.</summary>
/// <remarks>There is one for each viewer, so it keeps its addresses in four bytes each.</remarks>
internal readonly struct Interest(InterestKind kind, MacAddress mac, IpAddress host, TimeSpan expires)
{
    private readonly uint hostV4 = host.V4;
    private readonly uint sourceV4;

    public InterestKind Kind { get; init; } = kind;

    public MacAddress Mac => mac;

    public IpAddress Host => IpAddress.FromV4(hostV4);

    /// <summary><see cref="IpAddress.Any"/> for all.</summary>
    public IpAddress Source
    {
        get => IpAddress.FromV4(sourceV4);
        init => sourceV4 = value.V4;
    }

    public IpAddress[] Excluded { get; init; } = [];

    public TimeSpan Expires { get; init; } = expires;

    public bool IsForAnySource => Source == IpAddress.Any;

    public bool IsFromHost => Kind is InterestKind.Reported or InterestKind.Leaving;

    public bool Covers(IpAddress sender) => IsForAnySource ? !Excluded.Contains(sender) : Source == sender;

    /// <summary>Whether both ask for the same, for however long.</summary>
    public bool IsLike(in Interest other) =>
        Kind == other.Kind && Host == other.Host && Source == other.Source && Excluded.SequenceEqual(other.Excluded);
}
