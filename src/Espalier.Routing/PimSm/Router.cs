using System.Globalization;
using Espalier.Core;

namespace Espalier.Routing.Pim;

/// <summary>A router as messages name it.</summary>
internal readonly record struct Router(NodeId Id, IpAddress Address)
{
    /// <summary>Higher wins. Two names can give one address, and the id then decides.</summary>
    public (uint, int) Rank => (Address.V4, Id.Index);

    /// <summary>
    /// The address follows from the name, so that a restart elects the same routers: s7 is 10.1.0.7, and a name that
    /// ends in no number is hashed into 10.128.0.0/9.
    /// </summary>
    public static Router Named(NodeId id, string name)
    {
        var digits = name.AsSpan(name.AsSpan().LastIndexOfAnyExceptInRange('0', '9') + 1);
        var address = ushort.TryParse(digits, CultureInfo.InvariantCulture, out var number)
            ? 0x0A01_0000u + number
            : 0x0A80_0000u + (name.Aggregate(2166136261u, (hash, letter) => (hash ^ letter) * 16777619) >> 9);
        return new Router(id, IpAddress.FromV4(address));
    }
}

/// <summary>One line of the RP set: a router that can be the RP of a range of groups.</summary>
internal readonly record struct RpMapping(IpPrefix Groups, Router Rp, int Priority)
{
    /// <summary>Groups that differ only in their last two bits share an RP.</summary>
    public const int HashMaskLength = 30;

    /// <summary>Longest prefix, lowest priority, highest hash, highest address (RFC 7761, section 4.7.1).</summary>
    public static RpMapping? Choose(IEnumerable<RpMapping> set, IpAddress group) => set
        .Where(mapping => mapping.Covers(group))
        .Cast<RpMapping?>()
        .MaxBy(mapping => mapping!.Value.RankFor(group));

    /// <summary>RFC 7761, section 4.7.2.</summary>
    public static uint Hash(IpAddress group, IpAddress rp)
    {
        // An IPv6 group is folded into 32 bits.
        var bits = IpPrefix.Around(group, HashMaskLength + (group.IsV4 ? 0 : 96)).Address.V6;
        var masked = (uint)(group.IsV4 ? bits : bits ^ (bits >> 32) ^ (bits >> 64) ^ (bits >> 96));
        return ((1103515245 * (((1103515245 * masked) + 12345) ^ rp.V4)) + 12345) & int.MaxValue;
    }

    /// <summary>A candidate for all of IPv4's groups, as it is by default, stands for IPv6's too.</summary>
    private bool Covers(IpAddress group) =>
        Groups.Contains(group) || (!group.IsV4 && Groups is { Address.IsV4: true, Length: <= 4 });

    private (int, int, uint, (uint, int)) RankFor(IpAddress group) =>
        (Groups.Length, -Priority, Hash(group, Rp.Address), Rp.Rank);
}
