using Espalier.Core;
using Espalier.OpenFlow;

namespace Espalier.Control.Parts;

/// <summary>What is known to be behind a port.</summary>
internal enum PortRole
{
    Down,

    /// <summary>It has just come up, and carries nothing until discovery has had its say.</summary>
    Probing,
    Host,

    /// <summary>
    /// It leads to a switch. It stays so when the link falls silent, or a loop would open on its return.
    /// </summary>
    Trunk,
}

/// <summary>A port of a switch.</summary>
/// <param name="slot">A small number, unique on the switch, from which its meters' ids are made.</param>
/// <param name="access">The ledger's link from the switch to the port's hosts.</param>
internal sealed class Port(Switch owner, PortId id, uint slot, LinkId access)
{
    public Switch Switch => owner;

    public PortId Id => id;

    public uint Slot => slot;

    public LinkId Access => access;

    public PortDescription Description { get; set; }

    public MacAddress Mac => new(Description.Mac);

    public PortRole Role { get; set; }

    /// <summary>Grows with each change of role, so that timers set for an earlier one can tell.</summary>
    public int Epoch { get; set; }

    public TimeSpan UpSince { get; set; }

    /// <summary>The link last found on this port, working or not.</summary>
    public Trunk? Trunk { get; set; }

    /// <summary>The ledger's link for what leaves by this port.</summary>
    public LinkId Outward => Role == PortRole.Trunk && Trunk is { } trunk ? trunk.Leaving(this) : access;

    public (Origin Capacity, Origin Delay, Origin Cost) Origins { get; set; }

    public long TransmittedBytes { get; set; }

    public ProbeState Probes { get; } = new();

    /// <summary>The groups that it subscribes to, each with the subscription's place in that group's list.</summary>
    public Dictionary<uint, int> Groups { get; } = [];

    /// <summary>A time before which none of its reports runs out.</summary>
    public TimeSpan NextExpiry { get; set; } = TimeSpan.MaxValue;

    /// <summary>What its meter lets through of unreserved traffic; null if it has none.</summary>
    public Rate? Allowance { get; set; }

    public int Senders { get; set; }

    public int Hosts { get; set; }

    public TokenBucket Reports { get; } = new();

    public TokenBucket Leaves { get; } = new();

    /// <summary>Paces the finding of new senders.</summary>
    public TokenBucket Discoveries { get; } = new();

    public TokenBucket Floods { get; } = new();

    public HashSet<Limit> LimitsHit => field ??= [];

    /// <summary>Whether a host has shown itself here in any way.</summary>
    public bool IsInhabited => Hosts > 0 || Senders > 0 || Groups.Count > 0;

    public void Send(ReadOnlySpan<byte> frame) => owner.Wire.SendPacket([id.Value], frame);

    public override string ToString() => $"{owner.Name}:{id}";
}
