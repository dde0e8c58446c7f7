using Espalier.Core;

namespace Espalier.Control.Membership;

/// <summary>Guesses at IPv4 subnets, whose masks a switch never sees.</summary>
internal static class Subnets
{
    /// <summary>
    /// The addresses round one that are no subnet's first or last, from those in the smallest outwards.
    /// </summary>
    public static IEnumerable<IpAddress> AddressesRound(IpAddress address) => Enumerable.Range(1, 127)
        .Select(bits => address.V4 ^ (uint)bits)
        .Where(each => each % 4 is 1 or 2)
        .Select(IpAddress.FromV4);

    /// <summary>The length of the longest prefix that holds both.</summary>
    public static uint SharedBits(IpAddress one, IpAddress other) => uint.LeadingZeroCount(one.V4 ^ other.V4);
}
