using Espalier.Core;

namespace Espalier.Settings;

/// <summary>
/// Figures that override what is measured on a link, in both directions. One of the two places is set.
/// </summary>
public sealed record LinkSetting
{
    /// <summary>Every link between two switches, each given by bridge name or datapath id.</summary>
    public (string A, string B)? Between { get; init; }

    /// <summary>
    /// The link on one port, to a host or a switch: <c>s1-eth3</c> or <c>s1:3</c>. It wins over Between.
    /// </summary>
    public string? At { get; init; }

    /// <summary>What the port is called, such as <c>Room 312</c>.</summary>
    public string? Name { get; init; }

    /// <summary>The channels of the line-up that the port gets at once; null for the general limit.</summary>
    public int? MaxChannels { get; init; }

    /// <summary>The ports of one switch that act as one; empty for no bond. <see cref="At"/> is the first.</summary>
    public ImmutableArray<string> Bond { get; init; } = [];

    /// <summary>The port leads to hosts, and is never taken for the end of a link between switches.</summary>
    public bool? Hosts { get; init; }

    public Rate? Capacity { get; init; }

    public TimeSpan? Delay { get; init; }

    public double? Cost { get; init; }

    /// <summary>How long other traffic can make a reserved packet wait at either of its ports.</summary>
    public TimeSpan? Wait { get; init; }

    /// <summary>Makes a host port an access port: its frames have no tag, and belong to this VLAN.</summary>
    public ushort? Vlan { get; init; }

    /// <summary>The only tags that a host port carries, with 0 for untagged frames; null for all.</summary>
    public ImmutableArray<ushort>? Vlans { get; init; }
}
