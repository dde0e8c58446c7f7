namespace Espalier.Settings;

/// <summary>Ceilings that keep one port or peer from using up the controller.</summary>
public sealed record Limits
{
    public int GroupsPerPort { get; init; } = 4096;

    /// <summary>The channels of the line-up that a port gets at once; null for any number.</summary>
    public int? MaxChannels { get; init; }

    /// <summary>Sources named for one group on one port.</summary>
    public int SourcesPerGroup { get; init; } = 64;

    /// <summary>Reports and other packets a second that one host port may send to the controller.</summary>
    public int ReportsPerSecond { get; init; } = 2000;

    /// <summary>Pairs of source and group that one port may send.</summary>
    public int SendersPerPort { get; init; } = 4096;

    public int HostsPerPort { get; init; } = 256;

    /// <summary>VLANs in use on one host port, besides those that the configuration names.</summary>
    public int VlansPerPort { get; init; } = 64;

    /// <summary>OpenFlow connections at once.</summary>
    public int Connections { get; init; } = 4096;
}
