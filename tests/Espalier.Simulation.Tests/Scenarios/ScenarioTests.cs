using Espalier.Formats;

namespace Espalier.Simulation.Tests;

public sealed class ScenarioTests
{
    [Theory]
    [InlineData("workload.max_delay: [80ms, 0.1s]", "ms", 80, 100)]
    [InlineData("Workload.Rate: [500k, 2Mbps]", "Mbit/s", 0.5, 2)]
    [InlineData("topology.nodes: [50, 70]", "", 50, 70)]
    [InlineData("cfqmrp.merge_gap: [10%, 25%]", "%", 10, 25)]
    public void A_sweep_of_quantities_has_positions_in_one_unit(string sweep, string unit, double first, double last)
    {
        var read = Simulated.Read($"sweep: {{ {sweep} }}").Sweep!.Keys[0];

        Assert.Equal(unit, read.Unit);
        Assert.Equal([first, last], read.Positions!);
    }

    [Theory]
    [InlineData("", true)]
    [InlineData("# To do", true)]
    [InlineData("{}", false)]
    public void An_empty_file_is_not_taken_for_the_defaults_without_a_word(string text, bool warns)
    {
        var diagnostics = new DiagnosticBag();

        Scenario.Read(Section.Open(new TextFile("test.yaml", text, diagnostics)));

        Assert.Equal(warns, diagnostics.Warnings.Any(each => each.Message.Contains("is empty")));
    }

    [Fact]
    public void A_sweep_replaces_one_key_and_keeps_its_neighbours()
    {
        var parameters = Simulated.Read("workload: { joins: 7, gap: 9s }\nsweep: { workload.gap: [1s, 3s] }")
            .Parameters.ToList();

        Assert.Contains(("Joins", "7"), parameters);
        Assert.Contains(("Mean gap between joins", "swept: 1 s; 3 s"), parameters);
    }

    [Fact]
    public void A_sweep_of_several_keys_has_every_combination()
    {
        var scenario = Simulated.Read("sweep: { cfqmrp.ttl: [4, 9], workload.gap: [1s, 3s] }");
        string Setting(Experiment point, string name) => point.Parameters.Single(each => each.Name == name).Value;

        Assert.Equal<string>(["4, 1s", "4, 3s", "9, 1s", "9, 3s"], scenario.Sweep!.Labels);
        Assert.Equal(["1 s", "3 s", "1 s", "3 s"],
            scenario.Experiments.Select(at => Setting(at, "Mean gap between joins")));
        Assert.Equal([false, false, true, true],
            scenario.Experiments.Select(at => Setting(at, "Series cfqmrp").Contains("ttl: 9")));
    }

    [Theory]
    [InlineData("kind: weather", "1: kind: 'weather' is not one of multicast")]
    [InlineData("trials: 0", "1: 'trials' must be between 1 and")]
    [InlineData("workload: { join: 3 }", "1: unknown key 'join'; the nearest known key is 'joins'")]
    [InlineData("workload: { stay: 100h, gap: 1ms }", "1: 'stay' makes the warm-up longer than 10,000,000 joins")]
    [InlineData("workload: { members: [1, 101] }", "1: members: no node is called '101'")]
    [InlineData("workload: { background: 130% }", "1: 'background' must be at most 100%")]
    [InlineData("workload: { background: 0.3 }", "1: background: '0.3' needs a unit")]
    [InlineData("workload: { trace: absent.csv }", "1: trace: there is no file absent.csv")]
    [InlineData("topology: { fat_tree: 3 }", "1: 'fat_tree' must be an even number")]
    [InlineData("failures: [{ at: 1s, link: 1-2 }]", "1: 'failures' can name links only of a topology file")]
    [InlineData("topology: { fat_tree: 4 }\nfailures: [{ at: 1s, link: e1-e2 }]", "2: link: no link joins 'e1' and")]
    [InlineData("topology: { fat_tree: 4 }\nfailures: [{ at: 1s, link: e1 }]", "2: link: 'e1' does not name two nodes")]
    [InlineData("topology: { fat_tree: 4 }\nfailures: [{ link: e1-a1 }]", "2: 'at' is missing")]
    [InlineData("workload: { source: Bern }", "1: 'source' needs a topology that is read from a file")]
    [InlineData("topology: { nodes: 1 }", "1: 'nodes' must be between 2 and")]
    [InlineData("topology: { delay: [9ms, 1ms] }", "1: 'delay' takes one value, or a range")]
    [InlineData("topology: absent.gml", "1: file: there is no file absent.gml")]
    [InlineData("algorithms: [dmpra]", "1: algorithm: 'dmpra' is not one of guided")]
    [InlineData("algorithms: [spr, spr]", "1: 'name' must tell this entry from the other")]
    [InlineData("algorithms: [{ algorithm: spr, name: oracle }]", "1: 'algorithms' cannot use the name 'oracle'")]
    [InlineData("algorithms: [{ algorithm: cfqmrp, premerge: off }]", "1: unknown key 'premerge'")]
    [InlineData("algorithms: [spr]\npaired_with: yam", "2: 'paired_with' must name one of the series: spr, oracle")]
    [InlineData("sweep: { paired_with: [spr] }", "1: 'sweep' cannot vary 'paired_with'")]
    [InlineData("sweep: { workload.gap: 2s }", "1: 'sweep' takes keys and their values")]
    [InlineData("sweep: { seed: [1, 2] }", "1: 'sweep' cannot vary 'seed'")]
    [InlineData("sweep: { workload.gaps: [1s] }", "1: unknown key 'gaps'")]
    [InlineData("sweep:\n  workload.gap:\n  - 1s\n  - 2", "4: gap: '2' needs a unit")]
    [InlineData("topology: a.gml\nsweep: { topology.cost: [1] }", "1: this must be written as keys and values")]
    public void A_mistake_is_named_with_its_line(string text, string message) =>
        Assert.StartsWith($"test.yaml:{message}", Assert.Throws<InputException>(() => Simulated.Read(text)).Message);

    [Fact]
    public async Task A_paired_difference_is_that_of_the_means_without_the_spread_between_trials()
    {
        var results = await Simulated.RunAsync(
            "algorithms: [qmrp, guided]\npaired_with: guided\ntrials: 20\nworkload: { max_delay: 80ms }");
        var success = MulticastMeasures.Success;
        var (qmrp, difference) = (results[0, 0, success], results.Difference(0, 0, 1, success));

        Assert.Equal(qmrp.Mean - results[0, 1, success].Mean, difference.Mean, 1e-9);
        Assert.InRange(difference.Margin, 0.01, qmrp.Margin / 4);
        Assert.Equal(
            [("qmrp", difference.Mean), ("oracle", 0)],
            new ResultTables(results).DifferencesCsv.Where(row => row[2] is "success")
                .Select(row => ((string)row[1]!, (double)row[4]!)));
    }

    [Fact]
    public void Neighbouring_seeds_share_no_trial()
    {
        var seeds = Enumerable.Range(1, 3).Select(seed => Simulated.Read($"seed: {seed}"))
            .SelectMany(scenario => Enumerable.Range(0, 500).Select(scenario.SeedOf));

        Assert.Equal(1500, seeds.Distinct().Count());
    }

    [Fact]
    public async Task A_run_that_is_stopped_gives_no_results()
    {
        using var stop = new CancellationTokenSource();

        await Assert.ThrowsAnyAsync<OperationCanceledException>(
            () => Results.RunAsync(Simulated.Read("trials: 1000000"), threads: 2, _ => stop.Cancel(), stop.Token));
    }
}
