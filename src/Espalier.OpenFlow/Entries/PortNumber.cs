namespace Espalier.OpenFlow;

/// <summary>The reserved port numbers.</summary>
internal static class PortNumber
{
    /// <summary>The highest number that a real port can have.</summary>
    public const uint Max = 0xFFFF_FF00;

    /// <summary>The port that the packet came in by, which a plain output to its number would skip.</summary>
    public const uint InPort = 0xFFFF_FFF8;

    /// <summary>In a packet-out, the first flow table.</summary>
    public const uint Table = 0xFFFF_FFF9;

    public const uint All = 0xFFFF_FFFC;
    public const uint Controller = 0xFFFF_FFFD;

    /// <summary>The switch's own interface. Open vSwitch gives it the bridge's name.</summary>
    public const uint Local = 0xFFFF_FFFE;

    public const uint Any = 0xFFFF_FFFF;

    internal static string Name(uint port) => port switch
    {
        InPort => "IN_PORT",
        Table => "TABLE",
        All => "ALL",
        Controller => "CONTROLLER",
        Local => "LOCAL",
        Any => "ANY",
        _ => $"{port}",
    };
}
