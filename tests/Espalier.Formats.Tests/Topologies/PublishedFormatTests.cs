namespace Espalier.Formats.Tests;

public sealed class PublishedFormatTests
{
    [Theory]
    [InlineData("links")]
    [InlineData("edges")]
    public void Node_link_JSON_gives_its_nodes_and_figures(string key)
    {
        var read = Read($$"""
            {"directed": false, "multigraph": false, "graph": {},
             "nodes": [{"name": "Bern", "id": 0}, {"id": "b"}, {"id": [1, 2]}],
             "{{key}}": [{"weight": 3, "delay": 2.5, "source": 0, "target": "b"},
               {"dist": 800, "bw": 20, "source": "b", "target": [1,2]}]}
            """);

        Assert.Equal(["0-b 2.5 1000 3", "b-[1,2] 4 20 1"], read.Links());
        Assert.Equal("Bern", read.Labels[0]);
    }

    [Theory]
    [InlineData("{\"directed\": true, \"nodes\": [\n{\"id\": 1},\n{}], \"edges\": []}", "3: the node has no 'id'")]
    [InlineData("{\"edges\": [{\"source\": 1, \"target\": 2}],\n\"nodes\": [{\"id\": 1}]}", "1: the link names")]
    [InlineData("{\"directed\": true,\n\"nodes\": [}", "2: this is not valid JSON")]
    [InlineData("?SNDlib native format\nNODES (\n A\n)\nLINKS (\n L1 ( A )\n)", "6: 'L1 ( A )' is not a line of")]
    public void A_fault_is_named_with_its_line(string text, string message) =>
        Assert.StartsWith($"net:{message}", Given.ErrorMessage(() => Read(text)));

    [Theory]
    [InlineData("""
        ?SNDlib native format; type: network; version: 1.0
        NODES (
          A ( 0 0 )
          B ( 0 9 ) # north
          C ( 0 18 )
        )
        LINKS (
          L1 ( A B ) 155.00 0.00 3.00 0.00 ( )
          L2 ( B C ) 0.00 0.00 0.00 0.00 ( 622.00 10.00 2488.00 30.00 )
        )
        DEMANDS (
          D1 ( A C ) 1 20.00 UNLIMITED
        )
        """)]
    [InlineData("""
        <network xmlns="http://sndlib.zib.de/network"><networkStructure><nodes coordinatesType="geographical">
          <node id="A"><coordinates><x>0</x><y>0</y></coordinates></node>
          <node id="B"><coordinates><x>0</x><y>9</y></coordinates></node>
          <node id="C"><coordinates><x>0</x><y>18</y></coordinates></node></nodes><links>
          <link><source>A</source><target>B</target><routingCost>3</routingCost>
            <preInstalledModule><capacity>155</capacity></preInstalledModule></link>
          <link><source>B</source><target>C</target>
            <additionalModules><addModule><capacity>622</capacity></addModule></additionalModules></link>
        </links></networkStructure></network>
        """)]
    public void SNDlib_gives_the_installed_capacity_or_else_the_first_module(string text) =>
        Assert.Equal(["A-B 5.004 155 3", "B-C 5.004 622 1"], Read(text).Links());

    [SkippableTheory]
    [InlineData("sndlib-abilene.xml", 12, 15)]
    [InlineData("sndlib-geant.txt", 22, 36)]
    [InlineData("topohub-polska.json", 12, 18)]
    public void A_real_network_loads_whole(string name, int nodes, int links)
    {
        var file = TextFile.Read(TestData.Public($"more/{name}"), new DiagnosticBag());
        var read = TopologyFile.Read(file);

        Assert.Equal((FileKind.Topology, nodes, links), (FileKinds.Of(file), read.Labels.Length, read.Links().Count));
        Assert.DoesNotContain(file.Warnings(), warning => warning.Contains("without a delay or coordinates"));
    }

    private static TopologyFile Read(string text) => TopologyFile.Read(Given.File("net", text));
}
