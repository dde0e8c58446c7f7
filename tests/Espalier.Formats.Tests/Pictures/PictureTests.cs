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
            new LinePlot(Markup, Markup, Markup, [new(Markup, pen, [new(0, 1)])]) { Words = [Markup] }.ToSvg(),
            new RangePlot(Markup, Markup, [new(Markup, pen, 1, 0, 2, Markup)]).ToSvg(),
        ];

        Assert.All(pictures.Select(XElement.Parse), svg =>
        {
            Assert.DoesNotContain(svg.Descendants(), element => element.Name.LocalName == "b");
            Assert.Contains(svg.Descendants(), element => element.Value == Shown);
        });
    }

    [Theory]
    [InlineData(80, 160, false)]
    [InlineData(0, 2000, false)]
    [InlineData(1, 2000, true)]
    [InlineData(0, 0, false)]
    [InlineData(100, 100, false)]
    public void An_axis_spans_its_values_and_says_if_it_is_logarithmic(double min, double max, bool isLogarithmic)
    {
        var axis = PlotAxes.Spanning(OxyPlot.Axes.AxisPosition.Left, "y", [min, double.NaN, max]);

        Assert.True(axis.Minimum < min && max < axis.Maximum);
        Assert.Equal(isLogarithmic ? "y, logarithmic" : "y", axis.Title);
    }

    [Theory]
    [InlineData("Admitted (%)", 99, 100)]
    [InlineData("Cost (%)", 104, 107)]
    [InlineData("Delay (ms)", 99, 102)]
    public void An_interval_alone_does_not_take_a_share_beyond_100(string title, double value, double top) =>
        Assert.Equal(top, PlotAxes.Extent(value, value - 3, value + 3, title).Max());

    [Fact]
    public void Curves_that_tie_have_their_marks_apart_and_long_names_keep_their_ends()
    {
        var name = string.Concat(Enumerable.Repeat("a long name ", 9));
        var svg = XElement.Parse(new LinePlot("t", "x", "y",
        [
            new(name + "one", Pen.OfSeries(0), [new(0, 5), new(1, 6)]),
            new(name + "two", Pen.OfSeries(6), [new(0, 5), new(1, 6)]),
        ]).ToSvg());
        var circles = svg.Descendants().Where(element => element.Name.LocalName == "ellipse")
            .Select(circle =>
                (Math.Round((double)circle.Attribute("cx")!), Math.Round((double)circle.Attribute("cy")!)));

        // Each curve has two marks, and one in the legend.
        Assert.Equal(6, circles.Distinct().Count());
        Assert.Matches("name one.*name two", svg.Value);
    }

    [Fact]
    public void A_plot_leaves_out_what_is_not_a_number()
    {
        Curve curve = new("a", Pen.Reference, [new(0, double.NaN), new(1, 5, double.NaN), new(2, 7, 1)]);

        Assert.DoesNotContain("NaN", new LinePlot("t", "x", "y", [curve]).ToSvg());
    }

    [Theory]
    [InlineData(57.26, 1.234, "57.3 ± 1.2")]
    [InlineData(1234.5, 20.2, "1,234 ± 20")]
    [InlineData(0.01234, double.NaN, "0.0123")]
    [InlineData(double.NaN, double.NaN, "-")]
    public void A_mean_and_its_margin_end_at_the_same_place(double mean, double margin, string words) =>
        Assert.Equal(words, mean.WithMargin(margin));
}
