using Espalier.Control.Primitives;

namespace Espalier.Control.Views;

/// <summary>A port, by its switch's name and its number.</summary>
public sealed record PortView(string Switch, PortId Port)
{
    public override string ToString() => $"{Switch}:{Port}";
}
