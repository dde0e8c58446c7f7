using Espalier.Simulation;

namespace Espalier.Control.Tests;

public class BacklogTests
{
    private readonly Rig rig = new("s1-s2 s1-s3 s3-s2", "channels: [{ group: 239.1.1.0/24, rate: 1Mbps }]");

    [Theory]
    [InlineData(false, 10, 10)]
    [InlineData(true, 1, 2)]
    public void While_reports_wait_the_joins_of_several_steps_are_written_together(bool isBehind, int least, int most)
    {
        var viewers = Enumerable.Range(0, 10).Select(_ => rig.Host("s2")).ToList();
        var (first, channels) = rig.StartWatching("s2", channels: 1);
        var groupMods = 0;
        rig["s2"].Changed = change => groupMods += change is GroupChange(_, { Id: >= 0x10000 }) ? 1 : 0;
        rig.IsBehind = isBehind;

        foreach (var viewer in viewers)
        {
            viewer.Join(channels[0].Group);
            rig.Run(0.001);
        }

        rig.Run(0.021);
        Assert.InRange(groupMods, least, most);
        Assert.Equal([.. viewers, first], channels[0].Receivers);
    }

    [Fact]
    public void A_repair_does_not_wait_with_them()
    {
        var other = rig.Host("s1");
        var (viewer, channels) = rig.StartWatching("s2", channels: 1);
        rig.IsBehind = true;
        other.Join(channels[0].Group);
        rig.Until(() => channels[0].Receivers.Contains(other), within: 0.03);

        Rig.SetLink(rig.Port("s1", "s2"), up: false);
        rig.Run(0.001);

        Assert.Contains(viewer, channels[0].Receivers);
    }
}
