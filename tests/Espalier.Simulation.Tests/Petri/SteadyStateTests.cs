using Espalier.Simulation.Petri;

namespace Espalier.Simulation.Tests;

public class SteadyStateTests
{
    [Theory]
    [InlineData(0.5, 1)]
    [InlineData(0.9, 20)]
    [InlineData(1.0, 200)]
    [InlineData(1.0, 2000)]
    [InlineData(0.99, 2000)]
    [InlineData(3.0, 2000)]
    public void A_finite_queue_matches_the_closed_form_of_M_M_1_K(double load, int room)
    {
        var net = new PetriNet();
        var queue = net.AddPlace("queue");
        net.AddTimed("arrive", load * 7, [], [queue], marking => marking[queue] < room);
        net.AddTimed("serve", 7, [queue], []);

        AssertDistribution(net, queue, [.. Enumerable.Range(0, room + 1).Select(count => count * Math.Log(load))]);
    }

    [Theory]
    [InlineData(5, 1, 0.2)]
    [InlineData(40, 3, 0.1)]
    [InlineData(1000, 30, 0.05)]
    [InlineData(3000, 3000, 1.0)]
    public void Machines_and_their_repairers_match_the_closed_form(int machines, int repairers, double failures)
    {
        var net = new PetriNet();
        var (working, broken) = (net.AddPlace("working", machines), net.AddPlace("broken"));
        var (idle, repairing) = (net.AddPlace("idle", repairers), net.AddPlace("repairing"));
        net.AddTimed("fail", marking => failures * marking[working], [working], [broken]);
        net.AddImmediate("start", 1, [broken, idle], [repairing]);
        net.AddTimed("finish", marking => marking[repairing], [repairing], [working, idle]);

        List<double> logWeights = [0];
        for (var down = 1; down <= machines; down++)
        {
            logWeights.Add(logWeights[^1] + Math.Log(failures * (machines - down + 1) / Math.Min(down, repairers)));
        }

        AssertDistribution(net, working, [.. Enumerable.Reverse(logWeights)]);
    }

    [Fact]
    public void Queues_in_a_ring_match_the_product_form()
    {
        const int Jobs = 60;
        double[] rates = [1, 1.1, 1.3];
        var net = new PetriNet();
        Place[] queues = [net.AddPlace("a", Jobs), net.AddPlace("b"), net.AddPlace("c")];
        for (var index = 0; index < 3; index++)
        {
            net.AddTimed($"serve{index}", rates[index], [queues[index]], [queues[(index + 1) % 3]]);
        }

        double Weight(int first) => Enumerable.Range(0, Jobs - first + 1)
            .Sum(second => Math.Pow(rates[1], -second) * Math.Pow(rates[2], first + second - Jobs));
        AssertDistribution(net, queues[0], [.. Enumerable.Range(0, Jobs + 1).Select(first => Math.Log(Weight(first)))]);
    }

    [Fact]
    public void Weights_share_a_choice_even_through_a_loop_of_immediate_transitions()
    {
        var net = new PetriNet();
        var (choosing, again) = (net.AddPlace("choosing", 1), net.AddPlace("again"));
        var (left, right) = (net.AddPlace("left"), net.AddPlace("right"));
        net.AddImmediate("go left", 1, [choosing], [left]);
        net.AddImmediate("hesitate", 3, [choosing], [again]);
        net.AddImmediate("go back", 1, [again], [choosing]);
        net.AddImmediate("go right", 1, [again], [right]);
        net.AddImmediate("forbidden", 9, [again], [left], _ => false);
        net.AddTimed("too slow", 1e6, [choosing], [right]);
        net.AddTimed("leave left", 1, [left], [choosing]);
        net.AddTimed("leave right", 1, [right], [choosing]);

        var steady = new SteadyState(net);

        // p = 1/4 + 3/4 · 1/2 · p
        Assert.Equal(0.4, steady.MeanTokens(left), 1e-12);
        Assert.Equal(2, steady.StateCount);
    }

    [Fact]
    public void A_start_that_is_never_seen_again_has_no_share_and_an_arc_can_take_two_tokens()
    {
        var net = new PetriNet();
        var (start, singles, pairs) = (net.AddPlace("start", 1), net.AddPlace("singles"), net.AddPlace("pairs"));
        net.AddTimed("begin", 1, [start], [singles, singles, singles]);
        net.AddTimed("pair", 3, [singles, singles], [pairs]);
        net.AddTimed("part", 1, [pairs], [singles, singles]);

        var steady = new SteadyState(net);

        Assert.Equal(0, steady.MeanTokens(start));
        Assert.Equal(0.75, steady.MeanTokens(pairs), 1e-12);
    }

    [Theory]
    [InlineData("a>aa", "the net looks unbounded: place a was still growing after 1,000 states")]
    [InlineData("a>b b>ac", "the net looks unbounded: place c was still growing after 1,000 states")]
    [InlineData("a>b b>a b>c", "the net deadlocks: nothing can fire in {c: 1}")]
    [InlineData("a>b b!c c!b", "immediate transitions fire for ever, and no time passes, from {c: 1}")]
    [InlineData("a>b a>c b>b c>c", "more than one steady state: nothing leads from {b: 1} to {c: 1} or back")]
    public void A_net_without_a_steady_state_is_refused_with_the_cause(string transitions, string error)
    {
        var net = new PetriNet();
        var places = "abc".ToDictionary(name => name, name => net.AddPlace($"{name}", name == 'a' ? 1 : 0));
        foreach (var text in transitions.Split(' '))
        {
            var (takes, gives) = (new[] { places[text[0]] }, text[2..].Select(name => places[name]).ToArray());
            if (text[1] == '!')
            {
                net.AddImmediate(text, 1, takes, gives);
            }
            else
            {
                net.AddTimed(text, 1, takes, gives);
            }
        }

        Assert.EndsWith(error, Assert.Throws<PetriNetException>(() => new SteadyState(net, 1000)).Message);
    }

    [Theory]
    [InlineData(1, "the net has more than 1,000 states")]
    [InlineData(-1, "transition arrive has the rate or weight -1")]
    public void A_bounded_net_that_is_too_large_or_has_a_bad_rate_is_refused(double rate, string error)
    {
        var net = new PetriNet();
        var queue = net.AddPlace("queue");
        net.AddTimed("arrive", rate, [], [queue], marking => marking[queue] < 5000);
        net.AddTimed("serve", 1, [queue], []);

        Assert.Equal(error, Assert.Throws<PetriNetException>(() => new SteadyState(net, 1000)).Message);
    }

    /// <param name="logWeights">For each number of tokens, the logarithm of its unscaled probability.</param>
    private static void AssertDistribution(PetriNet net, Place place, double[] logWeights)
    {
        var steady = new SteadyState(net);
        var top = logWeights.Max();
        var weights = Array.ConvertAll(logWeights, weight => Math.Exp(weight - top));
        var total = weights.Sum();
        for (var tokens = 0; tokens < weights.Length; tokens += 1 + (weights.Length / 200))
        {
            Assert.Equal(weights[tokens] / total, steady.Probability(marking => marking[place] == tokens), 1e-9);
        }

        var mean = weights.Select((weight, tokens) => weight * tokens).Sum() / total;
        Assert.Equal(mean, steady.MeanTokens(place), 1e-9 * mean);
    }
}
