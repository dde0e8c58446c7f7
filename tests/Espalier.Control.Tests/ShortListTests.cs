using Espalier.Control.Primitives;

namespace Espalier.Control.Tests;

public class ShortListTests
{
    [Fact]
    public void It_keeps_its_items_in_order_whatever_it_held_before()
    {
        var list = default(ShortList<string>);
        foreach (var count in new[] { 0, 1, 5, 1, 2, 0, 3, 4, 6 })
        {
            var items = Enumerable.Range(0, count).Select(index => $"{index} of {count}").ToArray();
            list.Clear();
            foreach (var item in items)
            {
                list.Add(item);
            }

            Assert.Equal(items, list.Items.ToArray());
        }
    }
}
