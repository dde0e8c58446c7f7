using System.Numerics;
using System.Xml.Linq;

namespace Espalier.Formats.Tests;

public sealed class PictureTests
{
    private const string Markup = "<b>\"&\u0001";
    private const string Shown = "<b>\"&\\u0001";

    [Fact]
    public void A_layout_keeps_nodes_apart_and_does_not_depend_on_the_order_of_links()
    {
        (int, int)[] links = [.. Enumerable.Range(0, 12).Select(node => (node, (node + 1) % 12)), (0, 6), (12, 13)];
        var layout = Layout.Of(new AdjacencyList(15, links));
        var distances =
            from a in layout.Positions.Index()
            from b in layout.Positions.Take(a.Index)
            select Vector2.Distance(a.Item, b);

        Assert.True(distances.Min() > 0.6, $"Two nodes are {distances.Min()} apart.");
        Assert.Equal<Vector2>(layout.Positions, Layout.Of(new AdjacencyList(15, links.Reverse())).Positions);
    }

    [Fact]
    public void Names_stay_text_in_every_picture()
    {
        var pen = Pen.OfSeries(0);
        string[] pictures =
        [
            new NetworkPicture(
                Layout.Of(new AdjacencyList(2, [(0, 1)])), [new(Markup), new("")], [new(0, 1) { Tooltip = Markup }])
            {
                Title = Markup,
                Legend = [new(Markup)],
            }.ToSvg(),
            new LinePlot(Markup, Axis.Categorical([Markup]), Markup, Markup, [new(Markup, pen, [new(0, 1, 0, Markup)])])
                .ToSvg(),
            new RangePlot(Markup, Markup, [new(Markup, pen, 1, 0, 2, Markup)]).ToSvg(),
        ];

        Assert.All(pictures.Select(XElement.Parse), svg =>
        {
            Assert.DoesNotContain(svg.Descendants(), element => element.Name.LocalName == "b");
            Assert.Contains(svg.Elements(), element => element.Value == Shown);
        });
    }

    [Theory]
    [InlineData(80, 160, "80 90 100 110 120 130 140 150 160")]
    [InlineData(0.3, 0.72, "0.3 0.4 0.5 0.6 0.7 0.8")]
    [InlineData(-3, 9, "-4 -2 0 2 4 6 8 10")]
    [InlineData(1.7, 170, "1 2 5 10 20 50 100 200")]
    [InlineData(1, 2000, "1 10 100 1,000 10,000")]
    [InlineData(0, 0, "0 0.2 0.4 0.6 0.8 1")]
    [InlineData(100, 100, "0 20 40 60 80 100")]
    public void An_axis_has_round_ticks_that_span_its_values(double min, double max, string ticks) =>
        Assert.Equal(ticks, string.Join(' ', Axis.Spanning([min, double.NaN, max]).Ticks.Select(tick => tick.Text)));

    [Theory]
    [InlineData("%", 99, false)]
    [InlineData("%", 104, true)]
    [InlineData("ms", 99, true)]
    public void An_interval_alone_does_not_take_a_share_beyond_100(string unit, double value, bool goesBeyond)
    {
        Curve curve = new("a", Pen.Reference, [new(0, 50), new(1, value, 3)]);
        var lines = new LinePlot("t", Axis.Spanning([0, 1]), "x", unit, [curve]);
        var ranges = new RangePlot("t", unit, [new("a", Pen.Reference, value, value - 3, value + 3, "")]);

        Assert.Equal(goesBeyond, lines.ToSvg().Contains(">110<"));
        Assert.Equal(goesBeyond, ranges.ToSvg().Contains(">120<"));
    }

    [Fact]
    public void A_plot_leaves_out_what_is_not_a_number()
    {
        Curve curve = new("a", Pen.Reference, [new(0, double.NaN), new(1, 5, double.NaN), new(2, 7, 1)]);

        Assert.DoesNotContain("NaN", new LinePlot("t", Axis.Spanning([0, 2]), "x", "y", [curve]).ToSvg());
    }

    [Theory]
    [InlineData(57.26, 1.234, "57.3 ± 1.2")]
    [InlineData(1234.5, 20.2, "1,234 ± 20")]
    [InlineData(0.01234, double.NaN, "0.0123")]
    [InlineData(double.NaN, double.NaN, "-")]
    public void A_mean_and_its_margin_end_at_the_same_place(double mean, double margin, string words) =>
        Assert.Equal(words, mean.WithMargin(margin));
}
