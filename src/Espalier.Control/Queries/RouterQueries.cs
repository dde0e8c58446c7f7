using Espalier.Control.Views;

namespace Espalier.Control.Queries;

/// <summary>Makes the views of router ports.</summary>
internal sealed class RouterQueries
{
    private readonly List<RouterPortView> ports = [];

    public IEnumerable<RouterPortView> Ports() => ports;
}
