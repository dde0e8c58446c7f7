using MathNet.Numerics.Distributions;

namespace Espalier.Simulation.Tests;

public sealed class EstimateTests
{
    [Fact]
    public void The_interval_is_Students_and_leaves_out_what_is_not_a_number()
    {
        var estimate = Estimate.Of([1, 2, double.NaN, 3, 4, 5]);

        // The tables give t = 2.776 for four degrees of freedom.
        Assert.Equal((3, 5), (estimate.Mean, estimate.Count));
        Assert.Equal(2.776 * Math.Sqrt(2.5 / 5), estimate.Margin, 0.001);
    }

    [Fact]
    public void One_sample_has_no_interval() => Assert.Equal(new Estimate(4, double.NaN, 1), Estimate.Of([4]));

    [Fact]
    public void Nineteen_intervals_in_twenty_hold_the_true_mean()
    {
        var normal = new Normal(10, 3, new Random(1));
        var held = Enumerable.Range(0, 2000)
            .Count(_ => Estimate.Of(normal.Samples().Take(8)) is { Low: < 10, High: > 10 });

        Assert.InRange(held, 1875, 1925);
    }
}
