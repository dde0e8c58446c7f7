using Espalier.Formats;

namespace Espalier.Simulation.Tests;

public class SessionTests
{
    [Fact]
    public void The_papers_session_has_the_papers_Hellos_and_each_change_saves_what_it_is_for()
    {
        var session = Read("");
        var standard = session.Run(1, options => options, default);
        var changed = session.Run(1, options => options with { HeldJoinPrune = true, BsrChoosesRp = true }, default);
        var (before, after) = (standard.Counts.ToDictionary(Type), changed.Counts.ToDictionary(Type));

        Assert.Equal((23, 34), (standard.Network.Topology.NodeCount, standard.Network.Topology.Links.Count()));
        Assert.Equal(17_952, before["hello"].Sent);

        // The few messages of the election are shorter.
        Assert.InRange(before["bootstrap"].Size, 92, 94);
        Assert.InRange(after["bootstrap"].Size, 70, 72);
        Assert.InRange(after["join_prune"].Sent, 0.8 * before["join_prune"].Sent, 0.98 * before["join_prune"].Sent);
        Assert.InRange(standard.JoinDelays.Max(), 20, 300);
        Assert.InRange(changed.JoinDelays.Max(), 5000, 30_000);
        Assert.Equal((0, 0), (standard.Refused, changed.Refused));
    }

    [Fact]
    public void A_trial_reports_every_measure_and_only_held_messages_delay_joins()
    {
        var session = Read("session: { duration: 10min }");
        var measured = new TrialResults(session.Series.Length, session.Measures);

        session.RunTrial(1, measured, default);

        Assert.All(session.Measures, measure => Assert.True(double.IsFinite(measured[4, measure])));
        Assert.Equal(
            [false, false, true, false, true],
            Enumerable.Range(0, 5).Select(series => measured[series, SessionExperiment.AddedJoinDelay] > 50));
        Assert.Equal(100, measured[0, SessionExperiment.Load], 1e-9);
        Assert.All([1, 2, 3, 4], series => Assert.InRange(measured[series, SessionExperiment.Load], 50, 99.99));
    }

    [Theory]
    [InlineData("session: { duration: 0s }", "'duration' must be between")]
    [InlineData("session: { membership_change: 0s }", "'membership_change' must be at least 1s")]
    [InlineData("session: { code_lengths: { hello: 0 } }", "'hello' must be at least 1")]
    [InlineData("session: { source_routers: [24] }", "names '24', which is no router")]
    [InlineData("pim-sm: { rp_candidates: [3, { router: core }] }", "names 'core', which is no router")]
    [InlineData("pim-sm: { held_join_prune: true }", "cannot be set here")]
    public void A_mistake_in_the_scenario_is_named(string text, string error) =>
        Assert.Contains(error, Assert.Throws<InputException>(() => Read(text)).Message);

    internal static SessionExperiment Read(string text) => (SessionExperiment)Scenario
        .Read(Section.Open(new TextFile("session.yaml", $"kind: pim-session\n{text}", new DiagnosticBag())))
        .Experiments[0];

    private static string Type(MessageInputs inputs) => inputs.Type;
}
