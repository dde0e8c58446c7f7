using Espalier.Formats;
using Espalier.Simulation.Petri;

namespace Espalier.Simulation.Tests;

public class LoadModelTests
{
    private static readonly string PaperText = File.ReadAllText(TestData.InRepository("examples/pim-sm-load.yaml"));
    private static readonly LoadInputs Paper = Read(PaperText);

    [Fact]
    public void The_changes_save_the_bytes_that_the_paper_counts()
    {
        var (before, after) = LoadModel.Solve(Paper);

        Assert.Equal([215_424, 408_000, 46_080, 1_015_680, 73_600, 198_000], before.Types.Select(type => type.Bytes));
        Assert.Equal([215_424, 310_080, 46_080, 951_648, 73_600, 198_000], after.Types.Select(type => type.Bytes));
    }

    [Fact]
    public void Load_shares_are_within_a_point_of_the_probabilities_and_rates_that_the_paper_prints()
    {
        var (before, after) = LoadModel.Solve(Paper);

        AssertShares(before, [0.157, 0.018, 0.036, 0.107, 0.548, 0.134], [0.174, 0.059, 0.278, 0.033, 0.116, 0.340]);
        AssertShares(after, [0.158, 0.019, 0.037, 0.102, 0.549, 0.135], [0.174, 0.075, 0.278, 0.033, 0.201, 0.340]);
        Assert.Equal("register", before.Types.MaxBy(type => type.MeanTokens)!.Type);
        Assert.Equal("join_prune", after.Types.MaxBy(type => type.MeanTokens)!.Type);
        Assert.Equal(0.77, after.MeanTokens / before.MeanTokens, 0.005);
    }

    [Theory]
    [InlineData(0.01, 40)]
    [InlineData(0.15, 3)]
    public void The_solver_agrees_with_playing_the_token_game(double arrivalRate, int queue)
    {
        var model = new LoadModel(Paper with { ArrivalRate = arrivalRate, Queue = queue }, Paper.Before);

        var played = Play(model.Net, model.Handling, firings: 500_000);

        foreach (var (solved, seen) in model.Solve().Types.Zip(played))
        {
            Assert.Equal(solved.MeanTokens, seen, solved.MeanTokens * 0.1);
        }
    }

    [Fact]
    public void A_router_that_cannot_keep_up_is_always_busy_and_drops_the_rest()
    {
        var light = LoadModel.Solve(Paper).Before;
        var heavy = LoadModel.Solve(Paper with { ArrivalRate = 1, Queue = 1000 }).Before;

        Assert.Equal(1, heavy.MeanTokens, 1e-9);
        Assert.Equal(1 - (1 / (light.MeanTokens * 100)), heavy.Dropped, 1e-9);
    }

    [Fact]
    public void Inputs_that_are_written_read_back_the_same()
    {
        var again = Read(Paper.ToYaml());

        Assert.Equal(Paper.Before.Concat(Paper.After), again.Before.Concat(again.After));
    }

    [Theory]
    [InlineData("code_length: 174", "code_length: 0", "'code_length' must be between")]
    [InlineData("sent: 4080, ", "", "'sent' is missing")]
    [InlineData("received: 240", "received: -1", "'received' must be between")]
    [InlineData("candidate_rp:", "candidate:", "'candidate_rp' is missing")]
    [InlineData("arrival_rate: 0.01", "arrival_rate: 0", "'arrival_rate' must be between")]
    [InlineData("after:", "afer:", "the nearest known key is 'after'")]
    public void A_mistake_in_the_inputs_is_named(string right, string wrong, string error) =>
        Assert.Contains(error, Assert.Throws<InputException>(() => Read(PaperText.Replace(right, wrong))).Message);

    private static LoadInputs Read(string text) =>
        LoadInputs.Read(Section.Open(new TextFile("load.yaml", text, new DiagnosticBag())));

    private static void AssertShares(LoadSolution load, double[] probabilities, double[] rates)
    {
        var work = probabilities.Zip(rates, (probability, rate) => probability / rate).ToList();
        foreach (var (type, expected) in load.Types.Zip(work))
        {
            Assert.Equal(expected / work.Sum(), type.MeanTokens / load.MeanTokens, 0.01);
        }
    }

    /// <summary>Races the enabled transitions with drawn delays, and gives the mean tokens in some places.</summary>
    private static double[] Play(PetriNet net, List<Petri.Place> places, int firings)
    {
        var (random, marking, elapsed) = (new Random(1), net.Initial, 0.0);
        var tokenTime = new double[places.Count];
        for (var firing = 0; firing < firings; firing++)
        {
            var (winner, delay) = net.Transitions.Where(transition => transition.WeightIn(marking) > 0)
                .Select(each => (Transition: each, Delay: -Math.Log(1 - random.NextDouble()) / each.Weight(marking)))
                .MinBy(entry => (!entry.Transition.IsImmediate, entry.Delay));
            if (!winner.IsImmediate)
            {
                elapsed += delay;
                for (var index = 0; index < places.Count; index++)
                {
                    tokenTime[index] += marking[places[index]] * delay;
                }
            }

            marking = marking.After(winner);
        }

        return Array.ConvertAll(tokenTime, time => time / elapsed);
    }
}
