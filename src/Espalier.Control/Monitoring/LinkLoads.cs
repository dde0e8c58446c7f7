using Espalier.Control.Primitives;
using Espalier.Control.Topology;
using Espalier.Core;

namespace Espalier.Control.Monitoring;

/// <summary>
/// Tells central algorithms what each link between switches carries and loses, by its port's counters.
/// </summary>
internal sealed class LinkLoads(Survey survey, Timers timers, LinkLosses losses)
{
    private readonly Dictionary<LinkId, ByteCounter> counters = [];

    public void OnCounted(Port port)
    {
        if (port.Link?.Leaving(port) is { } link)
        {
            var counter = counters.GetValueOrDefault(link) ?? (counters[link] = new ByteCounter(isInherited: true));
            counter.Read((ulong)port.TransmittedBytes, timers.Now);
            survey.Measured[link] = new LinkLoad(counter.Rate, losses.Of(port).Share);
        }
    }
}
