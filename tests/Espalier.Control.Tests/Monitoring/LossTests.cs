using Espalier.Control.Monitoring;
using Espalier.Control.Primitives;
using Espalier.Control.Views;
using Espalier.Simulation;

namespace Espalier.Control.Tests;

public class LossTests
{
    private const string LineUp = "channels: [{ name: News, group: 239.1.1.1, rate: 6M }, { group: 239.1.1.2 }]\n";

    [Theory]
    [InlineData(0.01, 1)]
    [InlineData(0.01, 2)]
    [InlineData(0.01, 3)]
    [InlineData(0.1, 1)]
    public void Loss_on_the_wire_is_found_within_15_s_and_blamed_on_that_link_alone(double share, int seed)
    {
        var rig = new Rig("s1-s2 s2-s3 s2-s4", LineUp + "links: [{ at: 's3:2', name: Room 312 }]", seed);
        var (sender, hurt, neighbour, spared) = (rig.Host("s1"), rig.Host("s3"), rig.Host("s3"), rig.Host("s4"));
        Watch(rig.Start(), sender, hurt, neighbour, spared);
        var port = rig.Port("s2", "s3");

        port.Loss = share;
        rig.Until(() => rig.View(port).Loss.Share > 0, within: 15);

        Assert.InRange(rig.View(port).Loss.OnWire, share / 4, share * 2);
        Assert.Equal(new HurtViewers("News", 2), Assert.Single(rig.View(port).Hurt));
        Assert.Single(rig.Engine.Inspect.Links(), link => link.Loss.Share > 0);
        Assert.Equal(("lossy", "served"), (rig.Why(hurt, Rig.Group(1)).Code, rig.Why(spared, Rig.Group(1)).Code));
        Assert.Matches(
            @"from s2:2 to s3:1 loses .* on the wire, which also hurts Room 312 \(s3:2\)",
            rig.Why(neighbour, Rig.Group(1)).Text);
        Assert.Equal(2, rig.Engine.Inspect.Viewers().Count(viewer => viewer.IsLossy));

        rig.Run(20);
        port.Loss = 0;
        rig.Until(() => rig.View(port).Loss.Share == 0, within: 15);
        var missed = rig.Streams[0].Sent - rig.Streams[0].ReceivedBy(hurt).Count;
        Assert.InRange(rig.View(port).Loss.LostOnWire, missed * 0.8, missed * 1.1);
        Assert.Equal([EventKind.LinkLossy, EventKind.LinkSound], LossEvents(rig));
    }

    [Fact]
    public void A_long_link_is_not_blamed_while_its_load_climbs_and_jumps()
    {
        var rig = new Rig("s1-s2:1G:80ms", "igmp: { immediate_leave: true }")
        {
            ControlDelay = model => TimeSpan.FromMilliseconds(model.Name == "s1" ? 30 : 1),
        };
        var (sender, viewer) = (rig.Host("s1"), rig.Host("s2"));
        rig.Start();
        var groups = Enumerable.Range(1, 20).Select(number => rig.Send(sender, Rig.Group(number), 50).Group).ToList();
        foreach (var group in groups)
        {
            viewer.Join(group);
            rig.Run(1);
        }

        for (var round = 0; round < 6; round++)
        {
            groups.ForEach(group => viewer.Leave(group));
            rig.Run(1 + round);
            groups.ForEach(group => viewer.Join(group));
            rig.Run(6 - round);
        }

        Assert.Empty(LossEvents(rig));
        Assert.Equal(0, rig.View(rig.Port("s1", "s2")).Loss.LostOnWire);
    }

    [Theory]
    [InlineData(0.0, false)]
    [InlineData(0.01, true)]
    public void Counters_that_waver_by_twenty_packets_hide_no_loss_and_show_none(double share, bool isLossy)
    {
        foreach (var random in Enumerable.Range(1, 50).Select(seed => new Random(seed)))
        {
            var (wire, foundAt) = (new WireLoss(), (int?)null);
            for (var second = 1; second <= 300; second++)
            {
                var (sent, lost) = (5000L * second, (long)(5000 * share * Math.Max(second - 100, 0)));
                var stall = second % 37 == 0 ? 1500 : 0;
                wire.Read(sent, sent - lost + random.Next(-22, 23) - stall, TimeSpan.FromMilliseconds(2));
                foundAt ??= wire.Share > 0 ? second : null;
            }

            Assert.True(isLossy ? foundAt is > 100 and <= 115 : foundAt is null, $"Found at {foundAt}");
        }
    }

    [Theory]
    [InlineData(6, 0, false, "lossy")]
    [InlineData(0, 60, false, "served")]
    [InlineData(0, 60, true, "served")]
    public void A_queues_drops_hurt_only_the_channels_that_are_in_it(
        int reserved, int shared, bool hasUnrated, string code)
    {
        var rig = new Rig("s1-s2:20M", LineUp).WithSidecar();
        var (sender, viewer, drops) = (rig.Host("s1"), rig.Host("s2"), default(QueueDrops));
        rig.Sidecar!.Find = plan => new PortReport { Drops = plan.Name == "s1-eth1" ? drops : default };
        Watch(rig.Start(), sender, viewer);
        if (hasUnrated)
        {
            viewer.Join(rig.Send(sender, Rig.Group(2), 500).Group);
        }

        for (var second = 0; second < 5; second++)
        {
            drops = new(drops.Reserved + reserved, drops.Shared + shared);
            rig.Sidecar.Audit();
            rig.Run(1);
        }

        var loss = rig.View(rig.Port("s1", "s2")).Loss;
        Assert.Equal(code, rig.Why(viewer, Rig.Group(1)).Code);
        Assert.Equal(hasUnrated ? "lossy" : "no_report", rig.Why(viewer, Rig.Group(2)).Code);
        Assert.Equal(reserved > 0 ? 0.01 : hasUnrated ? 0.11 : 0, loss.InQueues, tolerance: loss.InQueues / 5);
        Assert.Equal(5 * (reserved + shared), loss.LostInQueues);
        rig.Until(() => rig.View(rig.Port("s1", "s2")).Loss.Share == 0, within: 12);
    }

    private static void Watch(Rig rig, ModelHost sender, params ModelHost[] viewers)
    {
        Array.ForEach(viewers, viewer => viewer.Join(Rig.Group(1)));
        rig.Run();
        rig.SendAt("6M", sender, Rig.Group(1));
        rig.Run(3);
    }

    private static IEnumerable<EventKind> LossEvents(Rig rig) =>
        rig.Events.Select(each => each.Kind).Where(kind => kind is EventKind.LinkLossy or EventKind.LinkSound);
}
