using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Views;

/// <summary>A port that leads to a multicast router, or to another Espalier network.</summary>
public sealed record RouterPortView(string Switch, PortId Port, string PortName)
{
    /// <summary>What the configuration calls the port, if anything.</summary>
    public string? Name { get; init; }

    /// <summary>
    /// A port has a view for each VLAN and family that a router is heard on. 0 is the untagged network.
    /// </summary>
    public ushort Vlan { get; init; }

    /// <summary>It speaks MLD. Its versions 1 and 2 are given as the IGMP versions 2 and 3 that they match.</summary>
    public bool IsV6 { get; init; }

    /// <summary>It is listed under <c>routers</c>, and was not learnt.</summary>
    public required bool IsConfigured { get; init; }

    /// <summary>The routers that have been heard there lately, as far as they gave an address.</summary>
    public required ImmutableArray<IpAddress> Addresses { get; init; }

    /// <summary>The version of our reports: 1, 2 or 3.</summary>
    public required int IgmpVersion { get; init; }

    /// <summary>The protocol of our reports, such as "IGMPv3" or "MLDv2".</summary>
    public string Protocol => ProtocolOf(IgmpVersion, IsV6);

    public required bool SpeaksPim { get; init; }

    /// <summary>It leads to another Espalier network.</summary>
    public required bool IsDomain { get; init; }

    /// <summary>What has been asked of it, in the order of the groups.</summary>
    public required ImmutableArray<RequestView> Requests { get; init; }

    /// <summary>How many of the groups asked for are coming in by this port.</summary>
    public int Arriving => Requests.Count(request => request.IsArriving);

    public static string ProtocolOf(int igmpVersion, bool isV6) =>
        isV6 ? $"MLDv{igmpVersion - 1}" : $"IGMPv{igmpVersion}";
}

/// <summary>Our membership of one group towards a router.</summary>
/// <param name="IsExclude">It is for all sources but those listed. Otherwise it is for those alone.</param>
/// <param name="IsArriving">Packets of the group are coming in by that port.</param>
public sealed record RequestView(IpAddress Group, bool IsExclude, ImmutableArray<IpAddress> Sources, bool IsArriving);
