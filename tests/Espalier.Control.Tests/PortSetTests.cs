using Espalier.Control.Primitives;

namespace Espalier.Control.Tests;

public class PortSetTests
{
    private static readonly uint[] Ports = [1, 2, 31, 32, 63, 64, 65, 128, 2046, 0xFFFF_FF00];

    [Fact]
    public void It_agrees_with_a_sorted_set_on_both_sides_of_port_64() => Seeds.Each(50, seed =>
    {
        var random = new Random(seed);
        var (set, expected) = (default(PortSet), new SortedSet<uint>());
        for (var step = 0; step < 60; step++)
        {
            var (before, port, adds) = (set, Ports[random.Next(Ports.Length)], random.Next(2) == 0);
            set = adds ? set.With(port) : set.Without(port);
            var changed = adds ? expected.Add(port) : expected.Remove(port);

            Assert.Equal(expected, set.InOrder());
            Assert.Equal(expected, Ports.Where(set.Contains));
            Assert.Equal(PortSet.Of([.. expected.Reverse()]), set);
            Assert.Equal((expected.Count == 0, changed), (set.IsEmpty, set != before));
            Assert.Equal(adds || !changed, set.Covers(before));
        }
    });
}
