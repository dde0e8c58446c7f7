using CsCheck;
using Espalier.Settings;

namespace Espalier.Formats.Tests;

public sealed class FileKindTests
{
    public static TheoryData<string, string> Samples { get; } = new()
    {
        { "Settings", "# Ours\nheadroom: 5%\nchannels:\n  - &a { group: 239.1.1.1, rate: \"6.5M\" }\n  - *a\n" },
        { "Playlist", "#EXTM3U\n#EXTINF:-1 a=\"b,c\",News\nudp://10.0.0.1@239.1.1.1:5000\n" },
        { "Playlist", "News,rtp://239.1.1.1:5000\n\"B\";239.1.1.2\n" },
        { "Playlist", "name,source,group,rate (M)\nNews,10.0.0.1,232.1.1.1,\"2,5\"\n" },
        { "Topology", "source,target,delay (ms)\nA,B,2.5\n\"B\",C,1e1\n" },
        { "Topology", "graph [ node [ id 0 lat 1 lon 2 ] node [ id 1 label \"x\" ] edge [ source 0 target 1 ] ]" },
        { "Topology", "<graphml><graph><node id='a'/><node id='b'/><edge source='a' target='b'/></graph></graphml>" },
        { "Playlist", "v=0\ns=A\nc=IN IP4 232.1.1.1/9\nm=video 1\na=source-filter: incl IN IP4 * 10.0.0.1\n" },
        { "Playlist", "<playlist><track><title>A</title><location>udp://@239.1.1.1</location></track></playlist>" },
        { "Topology", """{"nodes": [{"id": 0}, {"id": "b"}], "edges": [{"source": 0, "target": "b", "dist": 9}]}""" },
        { "Topology", "?SNDlib native format\nNODES (\nA ( 1 2 )\nB\n)\nLINKS (\nL ( A B ) 9 0 1 0 ( 5 1 )\n)\n" },
        { "Topology", "a b {'weight': 3, 'delay': '2ms'}\nb c {}\n" },
        { "Topology", "SECTION Graph\nNodes 2\nEdges 1\nE 1 2 3\nEND\nSECTION Terminals\nT 1\nEND\n" },
    };

    [Theory]
    [MemberData(nameof(Samples))]
    public void A_file_with_an_unknown_extension_is_recognised_by_its_content(string kind, string text) =>
        Assert.Equal(kind, FileKinds.Of(Given.File("stdin", text)).ToString());

    [Theory]
    [MemberData(nameof(Samples))]
    public void A_damaged_file_is_read_or_refused_and_never_crashes_its_reader(string kind, string text)
    {
        var noise = Gen.String[Gen.Char["\"'[]{}<>,;:&*#-!\\ \t\n09.eé"], 0, 3];
        Seeds.Each(400, Gen.Select(Gen.Int[0, text.Length], Gen.Int[0, 4], noise).Array[1, 3], edits =>
        {
            var damaged = text;
            foreach (var (place, removed, added) in edits)
            {
                var at = Math.Min(place, damaged.Length);
                damaged = damaged[..at] + added + damaged[Math.Min(at + removed, damaged.Length)..];
            }

            var failure = Record.Exception(() => Read(kind, Given.File("stdin", damaged)));
            Assert.True(failure is null or InputException, $"{damaged}\n{failure}");
        });
    }

    [Theory]
    [InlineData("{\"application\": {}, \"links\": [{\"src\": \"h1\"}]}", "a MiniEdit file")]
    [InlineData("digraph net {\n a -> b\n}", "a Graphviz file")]
    [InlineData("[playlist]\nFile1=udp://@239.1.1.1:5000", "a PLS playlist")]
    [InlineData("<!DOCTYPE html>\n<p>udp://@239.1.1.1:5000", "a web page")]
    [InlineData("<tv>\n<url> udp://@239.1.1.1:5000 </url></tv>", "XML with the root <tv>")]
    [InlineData("[{\"name\": \"A\",\n\"uri\": \"239.1.1.1:5000\"}]", "JSON of another program")]
    [InlineData("{\"made\": 1, \"data\": [{\n\"uri\": \"239.1.1.1:5000\"}]}", "another program")]
    public void Every_reader_says_in_one_sentence_what_another_format_looks_like(string text, string looksLike) =>
        Assert.All(
            ["Topology", "Playlist", "Settings"],
            kind => Assert.Matches(
                $"^list: this looks like .*{looksLike}[^\n]*; a [^\n]* is [^\n]*$",
                Given.ErrorMessage(() => Read(kind, Given.File("list", text)))));

    [Theory]
    [InlineData("Topology", "#EXTM3U\n#EXTINF:-1,News\nudp://@239.1.1.1:5000", "a line-up")]
    [InlineData("Settings", "#EXTM3U\n#EXTINF:-1,News\nudp://@239.1.1.1:5000", "a line-up")]
    [InlineData("Playlist", "graph [ node [ id 0 label \"239.1.1.1\" ] ]", "a topology")]
    [InlineData("Settings", "<graphml><graph/></graphml>", "a topology")]
    public void A_file_for_another_reader_is_called_what_it_is(string kind, string text, string looksLike) =>
        Assert.StartsWith(
            $"list: this looks like {looksLike}; a ", Given.ErrorMessage(() => Read(kind, Given.File("list", text))));

    [Fact]
    public void A_configuration_whose_every_key_is_mistyped_is_not_taken_for_another_programs() => Assert.Equal(
        """
        tv.yaml:1: unknown key 'algoritm'; the nearest known key is 'algorithm'
        tv.yaml:2: unknown key 'chanels'; the nearest known key is 'channels'
        """,
        Given.ErrorMessage(() => Read("Settings", Given.File("tv.yaml", "algoritm: guided\nchanels: []"))));

    [Fact]
    public void A_text_that_only_mentions_a_group_is_no_line_up() => Assert.Contains(
        "most lines have no address",
        Given.ErrorMessage(() => Read("Playlist", Given.File("tv.conf", "[news]\nport 1\nttl 2\ngroup 239.1.1.1"))));

    private static object Read(string kind, TextFile file) => kind switch
    {
        "Topology" => TopologyFile.Read(file),
        "Playlist" => LineupFile.Read(file),
        _ => ConfigurationFile.Apply(Section.Open(file), new Configuration()),
    };
}
