using Espalier.Control.Primitives;

namespace Espalier.Control.Topology;

/// <summary>Counts what is refused at a port's limits, and warns the first time on each port.</summary>
internal sealed class PortLimits(EventReporter events)
{
    private readonly long[] refusals = new long[Enum.GetValues<Limit>().Length];

    /// <summary>By port, a bit for each limit that has been warned of.</summary>
    private readonly IdTable<int> warned = new();

    public long RefusalsAt(Limit limit) => refusals[(int)limit];

    public void Refuse(Limit limit, Port port)
    {
        refusals[(int)limit]++;
        var bit = 1 << (int)limit;
        if ((warned[port.Index] & bit) == 0)
        {
            warned[port.Index] |= bit;
            var what = limit.ToString().ToLowerInvariant();
            events.Report(
                EventKind.Warning, port.Switch.Name, $"{port} is at its limit of {what}, and more are refused");
        }
    }
}
