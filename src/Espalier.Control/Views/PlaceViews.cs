using Espalier.Control.Primitives;
using Espalier.Core;

namespace Espalier.Control.Views;

/// <summary>How many of a switch's ports have had one answer for one group.</summary>
public sealed record TallyView(string Switch, Reason Reason, int Ports);

/// <summary>A stream on the link of a port.</summary>
/// <param name="Leaves">It leaves the switch by that port, and does not come in by it.</param>
/// <param name="Behind">On a link between switches, those whose viewers it serves.</param>
public sealed record CarriedView(
    IpAddress Group, string Channel, Rate Reserved, bool Leaves, ImmutableArray<string> Behind);

/// <summary>A port, by its switch's name and its number.</summary>
public sealed record PortView(string Switch, PortId Port)
{
    /// <summary>What the configuration calls it, if that is known.</summary>
    public string? Name { get; init; }

    public override string ToString() => $"{Switch}:{Port}";
}
