namespace Espalier.Control.Southbound;

/// <summary>The kinds of rule. The numbers stand in the switches' cookies.</summary>
internal enum RuleKind : byte
{
    /// <summary>This kind and the next take only four bits, which leaves room for an address and a VLAN.</summary>
    Host = 0xC0,
    Route = 0xD0,
    Base = 0xE1,
    HostPort = 0xE2,
    InterSwitchPort = 0xE3,
    Egress = 0xE4,
    Flood = 0xE5,

    /// <summary>A stream at its first switch.</summary>
    Ingress = 0xE8,

    /// <summary>A stream at a later switch.</summary>
    Transit = 0xE9,

    /// <summary>One path of a reservation.</summary>
    Path = 0xEA,
    RouterPort = 0xEB,

    /// <summary>A port that would close a loop.</summary>
    BlockedPort = 0xEC,

    /// <summary>A detour round a link, at every switch of it but the last.</summary>
    Bypass = 0xED,

    /// <summary>A stream's new tree at a later switch, while it moves off a detour.</summary>
    Shadow = 0xEE,
}

/// <summary>Names a rule on its switch, and is the cookie of its flows: the kind in the top byte, then an id.</summary>
internal readonly record struct RuleKey(ulong Cookie)
{
    public const ulong KindMask = 0xFF00_0000_0000_0000;

    public RuleKey(RuleKind kind, ulong id = 0)
        : this(((ulong)kind << 56) | id)
    {
    }

    public RuleKind Kind => (RuleKind)((Cookie & KindBits) >> 56);

    public ulong Id => Cookie & ~KindBits;

    private ulong KindBits => Cookie >> 60 is 0xC or 0xD ? KindMask << 4 : KindMask;
}
