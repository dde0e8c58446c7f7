using System.Collections.Concurrent;
using System.Security.Cryptography;

namespace Espalier.Control.Tests;

public class FaultSimulationTests
{
    [Fact]
    public void A_viewer_refused_for_room_that_a_failing_search_held_has_another_turn() =>
        Assert.Empty(new FaultSimulation(41468, hasHomes: false).Run());

    [Fact]
    public void A_displacement_that_fails_under_real_pace_leaves_a_PIM_SM_tree_whole() =>
        Assert.Empty(new FaultSimulation(75387, hasHomes: false).Run());

    [Theory]
    [InlineData(1616)]
    [InlineData(3513)]
    [InlineData(4321)]
    public void A_sender_shut_out_as_a_copy_is_let_in_once_its_original_or_its_router_has_gone(int seed) =>
        Assert.Empty(new FaultSimulation(seed).Run());

    [Theory]
    [InlineData(7391)]
    [InlineData(10710)]
    public void A_trickling_main_sender_that_a_viewer_names_gives_way_once_and_for_all(int seed) =>
        Assert.Empty(new FaultSimulation(seed).Run());

    [Fact]
    public void The_same_seed_and_inputs_give_the_same_bytes_to_the_switches()
    {
        var digests = Enumerable.Range(1, 12).Select(DigestOfBytesSent).ToList();

        Assert.Equal(digests, Enumerable.Range(1, 12).Select(DigestOfBytesSent));
        Assert.Distinct(digests);

        static string DigestOfBytesSent(int seed)
        {
            using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
            var simulation = new FaultSimulation(seed)
            {
                Tap = (to, bytes) => hash.AppendData([.. BitConverter.GetBytes(to.DatapathId), .. bytes]),
            };
            simulation.Run();
            return Convert.ToHexString(hash.GetCurrentHash());
        }
    }

    /// <summary>ESPALIER_FAULT_SEEDS chooses other seeds, as in <c>417</c> or <c>1-100000</c>.</summary>
    [Fact]
    public void Once_all_is_quiet_packets_reach_exactly_the_admitted_viewers_and_the_ledger_agrees()
    {
        var range = Environment.GetEnvironmentVariable("ESPALIER_FAULT_SEEDS") ?? "1-200";
        var seeds = range.Split('-').Select(int.Parse).ToList();
        var options = new ParallelOptions { MaxDegreeOfParallelism = Environment.ProcessorCount };
        var failures = new ConcurrentDictionary<int, (string Faults, string Trace)>();

        Parallel.For(seeds[0], seeds[^1] + 1, options, seed =>
        {
            var simulation = new FaultSimulation(seed);
            List<string> faults = [];
            var failure = Record.Exception(() => faults = simulation.Run());
            if (failure is not null || faults.Count > 0)
            {
                failures[seed] = (failure?.ToString() ?? string.Join('\n', faults), simulation.Trace);
            }
        });

        if (!failures.IsEmpty)
        {
            var (faults, trace) = failures[failures.Keys.Min()];
            var listed = failures.OrderBy(each => each.Key).Take(40)
                .Select(each => $"Seed {each.Key}: {each.Value.Faults.Split('\n')[0]}");
            Assert.Fail($"{failures.Count} failed.\n{string.Join('\n', listed)}\n--\n{faults}\n--\n{trace}");
        }
    }
}
