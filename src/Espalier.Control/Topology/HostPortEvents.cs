using Espalier.Control.Primitives;

namespace Espalier.Control.Topology;

/// <summary>Reports when a port towards hosts goes down, and when that port is in use again.</summary>
internal sealed class HostPortEvents(EventReporter events)
{
    /// <summary>By port: it leads to hosts, or it did and is down.</summary>
    private readonly IdTable<(bool IsOpen, bool IsLost)> ports = new();

    public void OnRoleChanged(Port port)
    {
        ref var state = ref ports[port.Index];
        if (state.IsOpen && port.Role == PortRole.Down)
        {
            state.IsLost = true;
            var cause = port.Switch.Datapath.IsPresent ? "its cable is out, or its host is off" : "its switch is gone";
            Report(EventKind.PortDown, port, $"Port {port} is down: {cause}");
        }
        else if (state.IsLost && port.Role is PortRole.Host or PortRole.InterSwitch)
        {
            state.IsLost = false;
            Report(EventKind.PortUp, port, $"Port {port} is up");
        }

        state.IsOpen = port.Role == PortRole.Host;
    }

    private void Report(EventKind kind, Port port, string detail) =>
        events.Report(new EngineEvent(kind, port.Switch.Name, detail) { Port = port.Id });
}
