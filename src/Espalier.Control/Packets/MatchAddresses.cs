using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Packets;

/// <summary>The IP addresses of a match, in whichever family it has them.</summary>
public static class MatchAddresses
{
    public static IpAddress? Source(this in Match match) => Either(match.Ipv4Src, match.Ipv6Src);

    public static IpAddress? Destination(this in Match match) => Either(match.Ipv4Dst, match.Ipv6Dst);

    private static IpAddress? Either(uint? v4, UInt128? v6) =>
        v4 is { } small ? IpAddress.FromV4(small) : v6 is { } large ? IpAddress.FromV6(large) : null;
}
