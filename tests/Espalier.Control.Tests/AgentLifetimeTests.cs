using Espalier.Routing;

namespace Espalier.Control.Tests;

public class AgentLifetimeTests
{
    private const string Pim = "algorithm: pim-sm\nchannels: [{ group: 239.1.1.1, rate: 1M }]\n";

    [Fact]
    public void New_options_replace_an_algorithm_s_agents_and_its_counts_go_on()
    {
        var rig = new Rig("s1-s2 s2-s3", Pim);
        var (viewer, channels) = rig.StartWatching("s3", channels: 1);
        var atFirst = HellosIn(rig, TimeSpan.FromMinutes(5));
        var before = Hellos(rig);

        rig.Configure(Pim + "pim-sm: { source_tree: false }");
        rig.Run(5);

        Assert.Equal([new PimSm { SourceTree = false }], rig.Engine.Network.Algorithms);
        Assert.True(Hellos(rig) > before);
        Assert.Equal(atFirst, HellosIn(rig, TimeSpan.FromMinutes(5)), tolerance: 4.0);
        Assert.Equal([viewer], channels[0].Receivers);
    }

    [Fact]
    public void The_agents_of_an_algorithm_that_no_channel_uses_any_more_fall_silent()
    {
        var rig = new Rig("s1-s2", Pim);
        rig.StartWatching("s2", channels: 1);

        rig.Configure("channels: [{ group: 239.1.1.1, rate: 1M }]");
        rig.Run(5);

        Assert.NotEqual(0, Hellos(rig));
        Assert.Equal(0, HellosIn(rig, TimeSpan.FromMinutes(2)));
        rig.AssertInvariants();
    }

    [Fact]
    public void A_reservation_keeps_its_agents_through_a_reload_and_gets_new_ones_with_new_options()
    {
        const string Asked = "reservations: [{ id: a, source: 10.0.0.1, destination: 10.0.0.2, rate: 1M }]\n";
        var rig = new Rig("s1-s2 s1-s3 s3-s2", Asked);
        rig.Host("s1");
        rig.Host("s2");
        rig.Start().Configure(Asked + "linger: 1s");
        rig.Run(1);
        Rig.SetLink(rig.Port("s1", "s2"), up: false);
        rig.Run(1);
        Assert.Equal("s1>s3>s2:16", rig.Reservation().Shape());

        rig.Configure(Asked + "dmpra: { detours: 3 }");
        rig.Run(1);

        Assert.Equal([new Dmpra { Detours = 3 }], rig.Engine.Network.Algorithms.OfType<Dmpra>());
        rig.AssertReservationInvariants();
    }

    private static long Hellos(Rig rig) =>
        rig.Engine.Inspect.Counters().AgentMessages.Single(count => count.Type == "hello").Messages;

    private static long HellosIn(Rig rig, TimeSpan time)
    {
        var before = Hellos(rig);
        rig.Run(time.TotalSeconds);
        return Hellos(rig) - before;
    }
}
