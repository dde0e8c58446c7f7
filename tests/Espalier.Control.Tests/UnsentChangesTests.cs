using Espalier.Control.Multicast.Streams;
using Espalier.Control.Primitives;
using Espalier.Control.Southbound;

namespace Espalier.Control.Tests;

public class UnsentChangesTests
{
    [Fact]
    public void Changes_of_one_rule_merge_until_they_are_sent()
    {
        var unsent = new UnsentChanges();
        var (news, sport) = (new RuleSlot(new(RuleKind.Transit, 1)), new RuleSlot(new(RuleKind.Transit, 2)));

        unsent.Set(news, To(1));
        unsent.Set(sport, To(2));
        unsent.Set(news, To(3));
        Assert.Equal([new(news.Key, default, To(3)), new RuleChange(sport.Key, default, To(2))], unsent.All);

        unsent.Clear();
        unsent.Set(sport, To(4));
        unsent.Set(news, To(5));
        unsent.Set(sport, default);
        Assert.Equal([new(sport.Key, To(2), default), new RuleChange(news.Key, To(3), To(5))], unsent.All);
        Assert.Equal((To(5), default), (news.Desired, sport.Desired));
    }

    private static BoundRule To(uint port) => new(new StreamRule(1, default, default), new(9), PortSet.Of([port]));
}
