namespace Espalier.Formats.Tests;

public sealed class EdgeListTests
{
    [Theory]
    [InlineData("from,to,delay,capacity,cost\nA,B,2.5,1000,3\nB,C,4,20,1\n")]
    [InlineData("from;to;delay;capacity;cost\nA;B;2,5;1000;3\nB;C;4;20;1\n")]
    [InlineData("from;to;delay;capacity;cost\nA;B;2,5;1.000,0;3\nB;C;4;20;1\n")]
    [InlineData("from\tto\tdelay\tcapacity\tcost\nA\tB\t2.5\t1000\t3\nB\tC\t4\t20\t1")]
    [InlineData("Our backbone,,\n\n FROM , To ,Delay (ms),Bandwidth [Gbit/s],Weight\n"
        + ",,,\n A , B ,2.5,1,3\nB,C,4,0.02,1")]
    [InlineData("sep=;\ncost;target;source;latency_us;speed\n3;B;A;2500;1 Gbps\n1;C;B;4000;20M")]
    [InlineData("\"from\",\"to\",\"delay\",\"capacity\",\"cost\"\n\"A\",\"B\",\"2,5\",\"1000\",\"3\"\nB,C,4,20,1,,")]
    [InlineData("# from,to,delay,capacity,cost\nA,B,2.5,1000,3\n# spare\nB,C,4,20,1")]
    [InlineData("from,to,delay （ms）,capacity,cost\nA,B,２．５,1000,3\nB,C,4,20,1")]
    [InlineData("from to delay capacity cost\nA B 2.5 1000 3\nB C   4   20   1")]
    public void Every_way_of_saving_a_table_gives_the_same_links(string text) =>
        Assert.Equal(["A-B 2.5 1000 3", "B-C 4 20 1"], Read(text).Links());

    [Theory]
    [InlineData("a b\nb c\n")]
    [InlineData("a,b\nb,c\n")]
    [InlineData("a b {}\nb c {}\n")]
    public void Bare_pairs_are_links_and_the_first_is_no_header(string text) =>
        Assert.Equal(["a-b 1 1000 1", "b-c 1 1000 1"], Read(text).Links());

    [Theory]
    [InlineData(
        "a b {'weight': 3, 'delay': '2.5ms'}\nb c {'bw': np.float64(20.0), 'cost': None}", "2.5 1000 3", "2.5 20 1")]
    [InlineData("a,b,{'label': 'x, y', 'delay': 4}\nb,c,{}", "4 1000 1", "4 1000 1")]
    [InlineData("a b 3.0\nb c", "1 1000 3", "1 1000 1")]
    public void The_edge_lists_of_NetworkX_keep_their_figures(string text, string first, string second) =>
        Assert.Equal([$"a-b {first}", $"b-c {second}"], Read(text).Links());

    [Fact]
    public void A_grid_s_nodes_are_tuples() =>
        Assert.Equal(["(0, 0)-(0, 1) 1 1000 1"], Read("(0, 0) (0, 1) {}").Links());

    [Theory]
    [InlineData("from,to,capacity\nA,B,6.5\nB,C,\"1,500\"")]
    [InlineData("from;to;capacity\nA;B;6,5\nB;C;1.500")]
    public void Another_number_settles_which_mark_groups_thousands(string text) =>
        Assert.Equal(["A-B 1 6.5 1", "B-C 1 1500 1"], Read(text).Links());

    [Theory]
    [InlineData("from;to;capacity\n1.1;1.2;1,500", "2: capacity: '1,500' may have decimals or thousands")]
    [InlineData("from,to,delay\nA,B,2,5", "2: the row has 4 cells, and the header 3")]
    [InlineData("from;to;capacity\nA;B;1.000", "2: capacity: '1.000' may have decimals or thousands")]
    [InlineData("from,to,capacity\nA,B,\"1,000\"", "2: capacity: '1,000' may have decimals or thousands")]
    [InlineData("from,to,delay\nA,B,1\nA,,1", "3: the row has no 'to'")]
    [InlineData("from,to\n\"A,B\nB,C", "2: a quote is opened and not closed")]
    [InlineData("from,to,delay (km)\nA,B,3", "2: delay: 'km' is not a unit of time")]
    [InlineData("X,Y,2\nA,B,3\nC,D,4", "1: this is no pair of nodes, and no header says what it is")]
    public void What_could_be_misread_is_refused_with_its_line(string text, string message) =>
        Assert.StartsWith($"net.csv:{message}", Given.ErrorMessage(() => Read(text)));

    [Theory]
    [InlineData("from,to,dleay\nA,B,3", "columns not used: 'dleay'")]
    [InlineData("from,to,delay\nA,B,3", "delay has no unit: assumed ms")]
    [InlineData("from,to\nBern,X\nbern,Y", "'bern' and 'Bern' are taken as two nodes")]
    [InlineData("from,to\nX,Y\nY,X", "1 link listed again in reverse")]
    public void What_is_assumed_is_reported(string text, string warning)
    {
        var file = Given.File("net.csv", text);
        TopologyFile.Read(file);

        Assert.Single(file.Warnings(), line => line.Contains(warning));
    }

    [Fact]
    public void All_bad_rows_come_at_once_up_to_a_limit()
    {
        var lines = Given.ErrorMessage(() => Read("from,to,cost\n" + string.Concat(Enumerable.Repeat("A,B,x\n", 500))))
            .Split('\n');

        Assert.Equal(101, lines.Length);
        Assert.Equal("net.csv: stopped after 100 errors", lines[^1]);
    }

    private static TopologyFile Read(string text) => TopologyFile.Read(Given.File("net.csv", text));
}
