namespace Espalier.Control.Tests;

public class WiringSimulationTests
{
    /// <summary>ESPALIER_FAULT_SEEDS chooses other seeds, as in <c>417</c> or <c>1-100000</c>.</summary>
    [Fact]
    public void However_it_is_wired_every_frame_comes_to_arrive_once_and_no_switch_is_asked_for_more_than_it_has()
    {
        var range = Environment.GetEnvironmentVariable("ESPALIER_FAULT_SEEDS") ?? "1-40";
        var seeds = range.Split('-').Select(int.Parse).ToList();

        var failures = (
            from seed in Enumerable.Range(seeds[0], seeds[^1] - seeds[0] + 1)
            let simulation = new WiringSimulation(seed)
            let faults = simulation.Run()
            where faults.Count > 0
            select (Line: $"Seed {seed}: {faults[0]}", simulation.Trace)).ToList();

        if (failures is [var first, ..])
        {
            Assert.Fail($"{string.Join('\n', failures.Select(each => each.Line))}\n--\n{first.Trace}");
        }
    }
}
