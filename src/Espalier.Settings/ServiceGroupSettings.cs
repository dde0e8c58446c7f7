using Espalier.Core;

namespace Espalier.Settings;

/// <summary>Groups that are forwarded to their members beside any line-up, unreserved.</summary>
public sealed record ServiceGroupSettings
{
    // One array for all, since arrays are compared by reference and two default settings must be equal.
    private static readonly ImmutableArray<IpPrefix> DefaultGroups = Each(
        "239.255.255.250", // SSDP and WS-Discovery
        "239.255.255.253", "224.0.1.22", "224.0.1.35", // SLP
        "224.2.127.254", "239.195.255.255", "239.255.255.255", // SAP: global, organisation-local and local scope
        "224.0.1.129", "224.0.1.130", "224.0.1.131", "224.0.1.132", // PTP
        "224.0.1.1", // NTP
        "239.255.0.1", "ff1e::ffff:efff:1", // DDS, and so ROS 2
        "ff05::c", "ff08::c", "ff0e::c", // SSDP and WS-Discovery; those of link scope are flooded anyway
        "ff05::116", "ff05::123", // SLP
        "ff05::2:7ffe", "ff08::2:7ffe", "ff0e::2:7ffe", // SAP
        "ff05::181", "ff08::181", "ff0e::181", // PTP
        "ff05::101", "ff08::101", "ff0e::101", // NTP
        "ff05::1:3"); // DHCPv6 servers, as relays reach them

    public ImmutableArray<IpPrefix> Groups { get; init; } = DefaultGroups;

    /// <summary>The most that each sender may send to each group.</summary>
    public Rate Rate { get; init; } = new(256_000);

    private static ImmutableArray<IpPrefix> Each(params string[] addresses) =>
        [.. addresses.Select(address => IpPrefix.Of(IpAddress.Parse(address)))];
}
