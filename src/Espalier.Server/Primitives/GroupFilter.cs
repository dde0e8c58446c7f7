namespace Espalier.Server.Primitives;

/// <summary>A range of groups. The default is every group of both families, which no one prefix holds.</summary>
public readonly record struct GroupFilter(IpPrefix? Range)
{
    /// <summary>No group in it is lower.</summary>
    public IpAddress First => Range?.Address ?? default;

    /// <summary>Its group, if it has only one.</summary>
    public IpAddress? Only => Range is { IsSingle: true } ? First : null;

    public bool Contains(IpAddress group) => Range?.Contains(group) != false;
}
