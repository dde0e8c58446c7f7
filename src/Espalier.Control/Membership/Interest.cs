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
/// <param name="Source"><see cref="IpAddress.Any"/> for all.</param>
internal readonly record struct Interest(
    InterestKind Kind, MacAddress Mac, IpAddress Host, IpAddress Source, IpAddress[] Excluded, TimeSpan Expires)
{
    public bool IsForAnySource => Source == IpAddress.Any;

    public bool IsFromHost => Kind is InterestKind.Reported or InterestKind.Leaving;

    public bool Covers(IpAddress sender) => IsForAnySource ? !Excluded.Contains(sender) : Source == sender;

    /// <summary>Whether both ask for the same, for however long.</summary>
    public bool IsLike(in Interest other) =>
        Kind == other.Kind && Host == other.Host && Source == other.Source && Excluded.SequenceEqual(other.Excluded);
}
