using Espalier.Control.Primitives;
using Espalier.Control.Southbound;
using Espalier.Control.Topology;
using Espalier.OpenFlow;

namespace Espalier.Control.Tests;

public class SwitchTests
{
    [Theory]
    [InlineData(1u, 2u, 3u)]
    [InlineData(1u, 3u, 4u, PortNumber.Local)]
    [InlineData(0u, 1u, 2u, 1000u)]
    public void A_port_is_found_by_its_number_whatever_gaps_there_are(params uint[] numbers)
    {
        var at = new Switch(new Datapath(new SwitchId(1), 0, new Timers(), events: null!, new Outbox()), default);
        Array.ForEach(numbers, number => at.Ports.Add(number, new Port(at, new PortId(number), 0, 0, default)));

        foreach (var asked in new uint[] { 0, 1, 2, 3, 4, 5, 1000, PortNumber.Local })
        {
            Assert.Equal(numbers.Contains(asked) ? asked : null, at.PortFor(asked)?.Id.Value);
        }
    }
}
