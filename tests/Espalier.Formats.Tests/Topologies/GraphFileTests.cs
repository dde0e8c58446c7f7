namespace Espalier.Formats.Tests;

public sealed class GraphFileTests
{
    private const string Stp = """
        33D32945 STP File, STP Format Version 1.0
        SECTION Comment
        Name "three"
        END
        SECTION Graph
        Nodes 3
        Edges 2
        E 1 2 4
        E 2 3 5
        END
        SECTION Terminals
        Terminals 2
        T 3
        T 1
        END
        EOF
        """;

    [Fact]
    public void GraphML_goes_by_the_names_of_keys_and_uses_their_defaults()
    {
        var file = Read("net.graphml", """
            <graphml xmlns="http://graphml.graphdrawing.org/xmlns">
              <key id="d2" for="edge" attr.name="delay"/>
              <key id="delay" for="edge" attr.name="cost"><default>7</default></key>
              <key id="d0" for="edge" attr.name="capacity"/>
              <key id="d9" for="node" attr.name="label"/>
              <graph edgedefault="undirected">
                <edge source="a" target="b"><data key="d2">2.5</data><data key="d0">20</data></edge>
                <node id="a"><data key="d9">A &amp; E</data></node>
                <node id="b"/>
              </graph>
            </graphml>
            """);

        Assert.Equal(["a-b 2.5 20 7"], file.Links());
        Assert.Equal<string>(["A & E", "b"], file.Labels);
    }

    [Fact]
    public void Nested_graphs_are_part_of_the_network_and_an_editors_drawing_is_not()
    {
        var file = Read("net.graphml", """
            <graphml xmlns:y="urn:editor"><graph>
              <node id="site"><graph><node id="a"/><edge source="a" target="site"/></graph></node>
              <data key="drawing"><y:Node id="shape"/></data>
            </graph></graphml>
            """);

        Assert.Equal(["a", "site"], file.Labels.Order());
        Assert.Equal(["a-site 1 1000 1"], file.Links());
    }

    [Fact]
    public void GML_is_read_with_brackets_in_strings_comments_and_nested_lists()
    {
        var file = Read("net.gml", """
            # Saved by hand
            graph [
              node [ id 0 label "Z&#252;rich [HQ]" graphics [ x 1 y 2 ] ]
              node [ id 1 ]
              edge [ source 0 target 1 delay 3 LinkSpeedRaw 155000000.0 weight 2 ]
            ]
            """);

        Assert.Equal(["0-1 3 155 2"], file.Links());
        Assert.Equal("Zürich [HQ]", file.Labels[0]);
    }

    [Fact]
    public void STP_gives_costs_and_terminals_in_order()
    {
        var file = Read("net.stp", Stp);

        Assert.Equal(["1-2 1 1000 4", "2-3 1 1000 5"], file.Links());
        Assert.Equal(["3", "1"], file.Terminals.Select(file.Topology.Name));
    }

    [Fact]
    public void A_missing_delay_comes_from_coordinates_and_each_assumption_is_reported_once()
    {
        var text = Given.File("net.gml", """
            graph [
              node [ id 0 Latitude 0 Longitude 0 ] node [ id 1 Latitude 0 Longitude 90 ]
              node [ id 2 Latitude 0 Longitude 90 ] node [ id 3 ] node [ id 4 ]
              edge [ source 0 target 1 ] edge [ source 1 target 2 ] edge [ source 0 target 2 delay 7 ]
              edge [ source 2 target 3 ] edge [ source 3 target 4 ] edge [ source 4 target 4 ]
            ]
            """);

        // A quarter of the equator is 10,007.5 km.
        Assert.Equal(
            ["0-1 50.038 1000 1", "1-2 0.01 1000 1", "0-2 7 1000 1", "2-3 7 1000 1", "3-4 7 1000 1"],
            TopologyFile.Read(text).Links());
        Assert.Equal(
            [
                "net.gml: 1 link from a node to itself: left out",
                "net.gml: 2 links without a delay: worked out from coordinates at 200 km/ms, and at least 0.01 ms",
                "net.gml: 2 links without a delay or coordinates: assumed 7 ms, the median of the rest",
                "net.gml: 5 links without a capacity: assumed 1 Gbit/s",
                "net.gml: 5 links without a cost: assumed 1",
            ],
            text.Warnings());
    }

    [Theory]
    [InlineData(0, 2)]
    [InlineData(1, 1)]
    public void Opposite_edges_are_parallel_links_unless_the_graph_is_directed(int directed, int links) =>
        Assert.Equal(links, Read("net.gml", $"""
            graph [ directed {directed} node [ id 0 ] node [ id 1 ]
                    edge [ source 0 target 1 ] edge [ source 1 target 0 ] ]
            """).Links().Count);

    [Theory]
    [InlineData("a.gml", "graph [\nnode [ id 0 ]\nedge [ source 0 target 9 ] ]", "3: the link names node '9'")]
    [InlineData("a.gml", "graph [\nnode [ id 0 ]\nnode [ id 0 ] ]", "3: node '0' is already given on line 2")]
    [InlineData("a.gml", "graph [\nnode [ id 0\n", "2: the '[' here is never closed")]
    [InlineData("a.gml", "graph [\nnode [ id 0 label \"x ] ]", "2: the quote here is never closed")]
    [InlineData("a.gml", "graph [ node [ id 0 ]\nedge [ source 0 target 0\ndelay fast ] ]", "3: delay: 'fast' is not")]
    [InlineData("a.gml", "graph [ node [ id 0 ]\nedge [ source 0 target 0 cost -1 ] ]", "2: cost: -1 is not between")]
    [InlineData("a.graphml", "\n<graphml>\n<graph>\n</graphml>", "4: this is not valid XML")]
    [InlineData("a.graphml", "<graphml><graph>\n<node/></graph></graphml>", "2: the node has no 'id'")]
    [InlineData("a.graphml", "<graphml><graph/>\n<key id='d0'/></graphml>", "2: a <key> must stand above")]
    [InlineData("a.graphml", "<graphml><graph/></graphml>\n<graphml/>", "2: this is not valid XML")]
    [InlineData("a.graphml", "<gexf><nodes/></gexf>", "1: <gexf> holds no <graph>")]
    [InlineData("a.stp", "SECTION Graph\nNodes 2\nEdges 2\nE 1 2 1\nEND", "3: 2 are announced here, but 1 follow")]
    [InlineData("a.stp", "SECTION Graph\nNodes 2\nE 1 2\nEND", "3: expected 'E from to weight'")]
    [InlineData("a.stp", "SECTION Graph\nNodes 2000000000\nEND", "2: the network is over the limit of 1,000,000")]
    public void A_file_that_cannot_be_read_gets_its_line_and_the_cause(string name, string text, string message) =>
        Assert.StartsWith($"{name}:{message}", Given.ErrorMessage(() => Read(name, text)));

    [Fact]
    public void XML_fetches_and_expands_no_entity()
    {
        using var folder = new ScratchFolder();
        var message = Given.ErrorMessage(() => Read("net.graphml", $"""
            <!DOCTYPE graphml [ <!ENTITY outside SYSTEM "file://{folder.Write("other.txt", "private")}"> ]>
            <graphml><graph><node id="a"><data key="label">&outside;</data></node></graph></graphml>
            """));

        Assert.Contains(":2: this is not valid XML: Reference to undeclared entity 'outside'", message);
    }

    [Fact]
    public void A_document_type_that_defines_nothing_is_ignored() => Assert.Single(Read("net.graphml", """
        <!DOCTYPE graphml SYSTEM "absent.dtd"><graphml><graph><node id="a"/></graph></graphml>
        """).Labels);

    [Theory]
    [InlineData("deep.gml", "graph [ ")]
    [InlineData("deep.graphml", "<graph>")]
    public void Nesting_past_the_limit_is_refused_before_the_stack_runs_out(string name, string opening) =>
        Assert.Contains(
            "over the limit of 32 levels",
                Given.ErrorMessage(() => Read(name, string.Concat(Enumerable.Repeat(opening, 100_000)))));

    [Fact]
    public void The_content_settles_the_format_whatever_the_name() =>
        Assert.Equal(2, Read("net.gml", Stp).Links().Count);

    [Fact]
    public void A_node_is_found_by_id_before_label_and_a_shared_label_is_refused()
    {
        var file = Read("net.gml", """
            graph [ node [ id 0 label "1" ] node [ id 1 label "Bern" ] node [ id 2 label "X" ] node [ id 3 label "x" ] ]
            """);

        Assert.Equal(1, file.Find("1").Index);
        Assert.Equal(1, file.Find(" BERN").Index);
        Assert.Contains("give one of the ids 2, 3", Assert.Throws<FormatException>(() => file.Find("X")).Message);
        Assert.Contains("the nearest is 'Bern'", Assert.Throws<FormatException>(() => file.Find("Berne")).Message);
    }

    private static TopologyFile Read(string name, string text) => TopologyFile.Read(Given.File(name, text));
}
