namespace Espalier.Server.Loop;

/// <summary>A group membership configured for a port, without IGMP. The port is written as in <c>s1:3</c>.</summary>
public sealed record StaticJoin(string Port, IpAddress Group, IpAddress? Source)
{
    /// <summary>The tag with which the port gets the group; 0 for none.</summary>
    public ushort Vlan { get; init; }
}
