using Espalier.Control.Packets;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;

namespace Espalier.Control.Bridging;

/// <summary>Names a host. One Ethernet address on two VLANs is two hosts.</summary>
internal readonly record struct HostKey(MacAddress Mac, VlanId Vlan)
{
    private const int MacBits = 48;

    /// <summary>The key of the rule that says where the host is.</summary>
    public RuleKey Learnt => KeyOf(RuleKind.Host);

    /// <summary>The key of each switch's route to it.</summary>
    public RuleKey Route => KeyOf(RuleKind.Route);

    /// <summary>The host that a rule of either of those keys is for.</summary>
    public static HostKey Of(RuleKey key) =>
        new(new MacAddress(key.Id & ((1UL << MacBits) - 1)), new VlanId((ushort)(key.Id >> MacBits)));

    public override string ToString() => $"{Mac}{Vlan.Suffix}";

    private RuleKey KeyOf(RuleKind kind) => new(kind, ((ulong)Vlan.Value << MacBits) | Mac.Value);
}
