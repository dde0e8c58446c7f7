using Espalier.OpenFlow;

namespace Espalier.Simulation;

/// <summary>A port of a model switch, and what is plugged into it.</summary>
internal sealed class ModelPort(ModelSwitch owner, PortDescription description)
{
    public ModelSwitch Switch => owner;

    public uint Number => Description.Number;

    public PortDescription Description { get; private set; } = description;

    public PortStatistics Statistics { get; private set; } = new() { Port = description.Number };

    /// <summary>The far end, if this port leads to a switch.</summary>
    public ModelPort? Peer { get; set; }

    /// <summary>The hosts behind it. Several share a segment, as on a hub, and hear each other.</summary>
    public List<ModelHost> Hosts { get; } = [];

    public ModelHost? Host => Hosts.FirstOrDefault();

    /// <summary>Takes what leaves by the port, where that is neither a model switch nor a host.</summary>
    public Action<byte[]>? Outside { get; set; }

    public TimeSpan Delay { get; set; }

    /// <summary>Loses all that is sent out of it, though it seems to be up.</summary>
    public bool IsSilent { get; set; }

    /// <summary>The share of what it sends that is lost on the wire.</summary>
    public double Loss { get; set; }

    public bool IsUp
    {
        get => Description.IsUp;
        set
        {
            Description = Description with { IsUp = value };
            owner.Session?.Output.WritePortStatus(PortReason.Modify, Description);
        }
    }

    /// <summary>BFD, CFM or link aggregation has lost the far end, or has found it.</summary>
    public void SetDormant(bool isDormant)
    {
        Description = Description with { IsDormant = isDormant };
        owner.Session?.Output.WritePortStatus(PortReason.Modify, Description);
    }

    public void CountReceived(int bytes) => Statistics = Statistics with
    {
        ReceivedPackets = Statistics.ReceivedPackets + 1,
        ReceivedBytes = Statistics.ReceivedBytes + (ulong)bytes,
    };

    public void CountTransmitted(int bytes) => Statistics = Statistics with
    {
        TransmittedPackets = Statistics.TransmittedPackets + 1,
        TransmittedBytes = Statistics.TransmittedBytes + (ulong)bytes,
    };

    public override string ToString() => $"{owner.Name}:{Number}";
}
