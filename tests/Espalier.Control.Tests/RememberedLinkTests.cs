using Espalier.Control.Views;

namespace Espalier.Control.Tests;

public class RememberedLinkTests
{
    private readonly Rig rig = new Rig("s1-s2 s2-s3").Start();

    private IEnumerable<string> LinksDown => rig.Engine.Inspect.Links()
        .Where(link => link is { To: not null, Up: false }).Select(link => $"{link.From}-{link.To}").Order();

    [Fact]
    public void A_switch_that_died_while_no_controller_ran_is_down_with_its_link()
    {
        Rig.SetLink(Restart(link => link), up: false);
        rig.Connect(rig["s1"]);
        rig.Connect(rig["s2"]);
        rig.Run(2.5);

        Assert.Equal(["s2-s3", "s3-s2"], LinksDown);
        Assert.Equal("s3", rig.Engine.Inspect.Switches().Single(each => !each.Up).Name);
    }

    [Fact]
    public void A_link_is_forgotten_an_hour_after_it_failed_whichever_controller_saw_that()
    {
        Rig.SetLink(Restart(link => link with { DownFor = TimeSpan.FromSeconds(3595) }), up: false);
        rig.Start();
        Assert.Equal(["s2-s3", "s3-s2"], LinksDown);

        rig.Run(3);

        Assert.Empty(LinksDown);
        Assert.Single(rig.Engine.Inspect.KnownLinks());
    }

    [Fact]
    public void The_links_of_another_network_with_the_same_numbers_are_not_missed()
    {
        Rig.SetLink(Restart(link => link with { A = link.A with { Mac = link.A.Mac ^ 0x100 } }), up: false);
        rig.Start();

        Assert.Empty(LinksDown);
        Assert.Single(rig.Engine.Inspect.KnownLinks());
    }

    /// <returns>The end of s2-s3 at s2.</returns>
    private Simulation.ModelPort Restart(Func<KnownLink, KnownLink> asSaved)
    {
        var known = rig.Engine.Inspect.KnownLinks().Select(asSaved).ToList();
        rig.Restart();
        rig.Engine.Recall(known, rig.Now);
        return rig.Port("s2", "s3");
    }
}
