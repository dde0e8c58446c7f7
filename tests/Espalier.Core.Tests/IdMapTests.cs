namespace Espalier.Core.Tests;

public class IdMapTests
{
    [Theory]
    [InlineData(1, 6, 1L)]
    [InlineData(2, 100, 1L)]
    [InlineData(3, 100, 4096L)]
    [InlineData(4, 250, 1L << 32)]
    public void It_holds_what_a_dictionary_would_through_random_changes(int seed, int ids, long spacing)
    {
        var (random, map, expected) = (new Random(seed), default(IdMap), new Dictionary<long, int>());
        for (var step = 0; step < 3000; step++)
        {
            var id = spacing * random.Next(ids);
            if (random.Next(5) < 3)
            {
                map.Set(id, expected[id] = random.Next(3) * 0x7F_FFFF);
            }
            else
            {
                map.Remove(id);
                expected.Remove(id);
            }

            Assert.Equal(expected.Count, map.Count);
            Assert.Equal(expected.TryGetValue(id, out var value) ? value : null, map.Find(id));
            Assert.True(expected.All(each => map.Find(each.Key) == each.Value), $"An entry is lost at step {step}");
        }

        Assert.Equal(expected.Select(each => (each.Key, each.Value)).Order(), map.Entries.Order());
    }

    [Theory]
    [InlineData(-1L, 0)]
    [InlineData(1L << 40, 0)]
    [InlineData(0L, -1)]
    [InlineData(0L, 1 << 24)]
    public void What_does_not_fit_is_refused_and_not_cut_short(long id, int value) =>
        Assert.Throws<ArgumentOutOfRangeException>(() => default(IdMap).Set(id, value));
}
